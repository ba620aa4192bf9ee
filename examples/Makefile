# Denoises each image in noisy/ that is newer than its result in denoised/. Run it as `make -j4`.
# Make cannot handle spaces in file names; `frameden denoise noisy --out-dir denoised` can.

SOURCES  ?= noisy
RESULTS  ?= denoised
SUMMARY  ?= $(RESULTS)/summary.csv
FRAMEDEN ?= frameden
# Optional. Editing this file makes every result out of date.
SPEC     ?= $(wildcard spec.yaml)

IMAGES := $(sort $(wildcard $(addprefix $(SOURCES)/*.,[pP][nN][gG] [tT][iI][fF] [tT][iI][fF][fF] [jJ][pP][gG] [jJ][pP][eE][gG])))

# A damaged file gets its row in the summary, and does not stop the others.
MAKEFLAGS += --keep-going
.DELETE_ON_ERROR:

.PHONY: all
all: $(IMAGES:$(SOURCES)/%=$(RESULTS)/%)

# --jobs 1 leaves the cores to make. An image appears only once it is complete, so an
# interrupted run leaves its target out of date, and --resume picks the work up again.
$(RESULTS)/%: $(SOURCES)/% $(SPEC)
	$(FRAMEDEN) denoise '$<' -o '$@' $(if $(SPEC),-c '$(SPEC)') --summary '$(SUMMARY)' --jobs 1 --resume --quiet $(FLAGS)
