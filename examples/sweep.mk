# Tries each frame with each prior on one image, and lists them by the predicted error of their posterior mean.
# Run it as `make -f sweep.mk -j4 IMAGE=noisy.png`.

IMAGE    ?= noisy.png
RESULTS  ?= sweep
FRAMEDEN ?= frameden
FRAMES   ?= haar db2 sym8 cosine
PRIORS   ?= paper laplace student

shifts = {kind: shifts, bases: [{$1, shift: 0}, {$1, shift: 1}, {$1, shift: 2}, {$1, shift: 3}]}
frame_haar    = $(call shifts,wavelet: haar)
frame_db2     = $(call shifts,wavelet: db2)
frame_sym8    = $(call shifts,wavelet: sym8)
frame_cosine  = $(call shifts,cosine: 8)
prior_paper   = {kind: generalised_gaussian}
prior_laplace = {beta: [1, 1]}
prior_student = {kind: student}

RUNS := $(foreach frame,$(FRAMES),$(addprefix $(frame)-,$(PRIORS)))

.DELETE_ON_ERROR:

# Each run adds its row to table.csv. This prints the output's name and mmse_predicted_rmse, the last column but one.
.PHONY: ranking
ranking: $(RUNS:%=$(RESULTS)/%.tif)
	awk -F, 'NR > 1 {print $$(NF - 1), $$2}' $(RESULTS)/table.csv | LC_ALL=C sort -g

$(RESULTS)/%.tif: $(IMAGE)
	$(FRAMEDEN) denoise '$<' -o '$@' --estimator mmse --dtype float32 --summary $(RESULTS)/table.csv --jobs 1 --quiet \
		--set 'frame=$(frame_$(firstword $(subst -, ,$*)))' --set 'prior=$(prior_$(lastword $(subst -, ,$*)))'
