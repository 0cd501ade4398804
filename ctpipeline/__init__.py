"""Cycle-time percentile curves of a factory, with error bars that hold."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ctpipeline.api.capacity import capacity as capacity
    from ctpipeline.api.compare import compare as compare
    from ctpipeline.api.curve import estimate_curve as estimate_curve
    from ctpipeline.api.optimize import optimize_mix as optimize_mix
    from ctpipeline.api.simulate import simulate as simulate
    from ctpipeline.api.stored import load_study as load_study
    from ctpipeline.api.stored import studies as studies
    from ctpipeline.api.surface import estimate_surface as estimate_surface
    from ctpipeline.api.uncertainty import propagate_uncertainty as propagate_uncertainty
    from ctpipeline.errors import Error as Error
    from ctpipeline.errors import ModelError as ModelError
    from ctpipeline.errors import StudyWarning as StudyWarning
    from ctpipeline.errors import UnstableError as UnstableError
    from ctpipeline.external.simulator import Simulator as Simulator
    from ctpipeline.formats import load_factory as load_factory
    from ctpipeline.formats import save_factory as save_factory
    from ctpipeline.model.factory import Factory as Factory
    from ctpipeline.report.answers import Answers as Answers
    from ctpipeline.report.files import save_report as save_report

    __version__: str
else:
    # Each name is imported when it is first used, so that `ctpipeline --help` is quick.
    _MODULES = {
        "capacity": "api.capacity",
        "estimate_curve": "api.curve",
        "simulate": "api.simulate",
        "estimate_surface": "api.surface",
        "optimize_mix": "api.optimize",
        "propagate_uncertainty": "api.uncertainty",
        "compare": "api.compare",
        "load_study": "api.stored",
        "studies": "api.stored",
        "Error": "errors",
        "ModelError": "errors",
        "StudyWarning": "errors",
        "UnstableError": "errors",
        "load_factory": "formats",
        "save_factory": "formats",
        "Factory": "model.factory",
        "Simulator": "external.simulator",
        "Answers": "report.answers",
        "save_report": "report.files",
    }
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
