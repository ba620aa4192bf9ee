# Denoises each image in noisy/ that is newer than its result in denoised/. Run it as `make -j4`.
# Make cannot handle spaces in file names; `frameden denoise noisy --out-dir denoised` can.

SOURCES  ?= noisy
RESULTS  ?= denoised
FRAMEDEN ?= frameden
# Optional. Editing this file makes every result out of date.
SPEC     ?= $(wildcard spec.yaml)

IMAGES := $(wildcard $(addprefix $(SOURCES)/*.,png tif tiff jpg jpeg))

.PHONY: all
all: $(IMAGES:$(SOURCES)/%=$(RESULTS)/%)

# --jobs 1 leaves the cores to make. An image appears only once it is complete, so an
# interrupted run leaves its target out of date, and --resume picks the work up again.
$(RESULTS)/%: $(SOURCES)/% $(SPEC)
	$(FRAMEDEN) denoise '$<' -o '$@' $(if $(SPEC),-c '$(SPEC)') --jobs 1 --resume --quiet
