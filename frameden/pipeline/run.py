"""The two jobs, from samples and a spec to a result. Each step has a file of its own."""

from threadpoolctl import threadpool_limits

from frameden.errors import InputError
from frameden.execution.journal import Execution, Journal
from frameden.pipeline.assembling import assemble, assemble_hyper
from frameden.pipeline.banding import banded, unbanded
from frameden.pipeline.chain_plan import plan_chains
from frameden.pipeline.chains import run_chains
from frameden.pipeline.cutting import cut
from frameden.pipeline.identifying import identify
from frameden.pipeline.repairing import repair
from frameden.pipeline.request import Request, check_blur, check_for_denoising, check_for_sampling
from frameden.pipeline.restoring import restore
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.scoring import check_reference


def run_denoise(request: Request, execution: Execution) -> DenoiseResult:
    check_for_denoising(request.spec, request.wants.coefficients, request.draws)
    check_blur(request)
    check_reference(request.observed, request.reference)
    journal = Journal(execution)
    # The work is divided among our own threads; BLAS threads on top would fight them and change the rounding.
    with threadpool_limits(1):
        request, banding = banded(request, journal)
        identified = identify(request, journal, "shifts")
        work = repair(request, identified, journal)
        pieces = cut(work, journal)
        restored = restore(pieces, journal)
        return unbanded(assemble(pieces, restored, journal), banding)


def run_estimate_hyper(request: Request, execution: Execution) -> HyperResult:
    check_for_sampling(request.spec)
    check_blur(request, is_sampling=True)
    journal, coefficients = Journal(execution), request.wants.coefficients
    with threadpool_limits(1):
        work = repair(request, identify(request, journal, "union"), journal)
        if not any(work.channels):
            raise InputError(
                "there is nothing to estimate: the image is constant, or its noise level is 0 (set a small one)"
            )
        check_for_sampling(work.spec)
        plan = plan_chains(work.observed, work.channels, work.spec, coefficients)
        return assemble_hyper(work, plan, run_chains(work, plan, "hyper", journal), journal)
