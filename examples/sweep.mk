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

$(RESULTS)/table.csv: $(RUNS:%=$(RESULTS)/%.tif)
	echo frame,prior,mmse_predicted_rmse > $@
	for run in $(RUNS); do \
		sed -n "s/^  \"mmse_predicted_rmse\": \(.*\),/$${run%-*},$${run#*-},\1/p" $(RESULTS)/$$run.report/report.json; \
	done | LC_ALL=C sort -t, -k3g >> $@

$(RESULTS)/%.tif: $(IMAGE)
	$(FRAMEDEN) denoise '$<' -o '$@' --estimator mmse --dtype float32 --jobs 1 --quiet \
		--set 'frame=$(frame_$(firstword $(subst -, ,$*)))' --set 'prior=$(prior_$(lastword $(subst -, ,$*)))'
