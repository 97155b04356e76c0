"""The estimators' parameters: their constructors, their ranges, and pickles that lack some."""

import inspect
import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn.metrics import get_scorer_names


class InvalidParameterError(ValueError, TypeError):
    """A parameter of the wrong type or out of range. scikit-learn's own is both of these too."""


class Rule(NamedTuple):
    """The values that a parameter takes, in words and as a test."""

    words: str
    holds: Callable[[Any], bool]

    def __or__(self, other: "Rule") -> "Rule":
        return Rule(f"{self.words} or {other.words}", lambda it: self.holds(it) or other.holds(it))


def number(words: str, holds: Callable[[Any], bool], kind: type = Real) -> Rule:
    return Rule(words, lambda it: isinstance(it, kind) and holds(it))


def above(least: float) -> Rule:
    return number(f"a number above {least}", lambda it: least < it < math.inf)


def whole(least: int) -> Rule:
    return number(f"an integer of at least {least}", lambda it: it >= least, Integral)


def one_of(*names: str) -> Rule:
    words = ("one of " if len(names) > 1 else "") + ", ".join(map(repr, names))
    return Rule(words, lambda it: isinstance(it, str) and it in names)


def instance(words: str, *kinds: type) -> Rule:
    return Rule(words, lambda it: isinstance(it, kinds))


NONE = Rule("None", lambda it: it is None)
ANY = Rule("anything", lambda _: True)
TEXT = instance("a name", str)
BOOLEAN = instance("True or False", bool, np.bool_)
ARRAY = Rule("an array", lambda it: hasattr(it, "__len__") and not isinstance(it, str | dict))
NOT_NEGATIVE = number("a number of at least 0", lambda it: 0 <= it < math.inf)
FRACTION = number("a number from 0 to 1", lambda it: 0 <= it <= 1)
UNSET = one_of("deprecated", "warn")
"""What scikit-learn gives as the default of a parameter that it is changing."""

_SOLVERS = """auto lbfgs liblinear newton-cd newton-cd-gram newton-cg newton-cholesky sag saga svd
cholesky lsqr sparse_cg highs highs-ds highs-ipm interior-point"""

RULES = {
    "alpha": NOT_NEGATIVE,
    "alphas": whole(1) | ARRAY,
    "C": number("a number above 0", lambda it: it > 0) | UNSET,
    "Cs": whole(1) | ARRAY | UNSET,
    "class_weight": instance("a dict", dict) | one_of("balanced") | NONE,
    "cv": ANY,
    "dual": BOOLEAN | one_of("auto") | UNSET,
    "eps": above(0),
    "intercept_scaling": above(0) | UNSET,
    "l1_ratio": FRACTION,
    "l1_ratios": ARRAY | NONE | UNSET,
    "max_iter": whole(0) | NONE,
    "n_jobs": instance("an integer", Integral) | NONE,
    "precompute": BOOLEAN | ARRAY | one_of("auto"),
    "random_state": whole(0) | instance("a RandomState", np.random.RandomState) | NONE,
    "scoring": Rule("a scorer or its name", lambda it: callable(it) or it in get_scorer_names())
    | NONE
    | UNSET,
    "selection": one_of("cyclic", "random"),
    "solver": one_of(*_SOLVERS.split(), "revised simplex"),
    "solver_options": instance("a dict", dict) | NONE,
    "tol": NOT_NEGATIVE,
    "use_legacy_attributes": BOOLEAN | UNSET,
    "verbose": whole(0) | BOOLEAN,
    "weights": ARRAY | NONE,
    **dict.fromkeys(("copy_X", "fit_intercept", "positive", "refit", "warm_start"), BOOLEAN),
}
"""Those of most estimators. A class adds its own, or replaces some, in `_rules`."""


def is_unset(value: Any) -> bool:
    return UNSET.holds(value)


def keep_parameters(arguments: dict[str, Any]) -> None:
    """Stores the `locals()` of a constructor under their own names, as scikit-learn requires."""
    vars(arguments["self"]).update({name: it for name, it in arguments.items() if name != "self"})


def constructor(model: Callable[..., Any], **more: Any) -> Callable[..., None]:
    """An `__init__` with the parameters of `model`, which may be a class of whichever scikit-learn
    is installed, and then `more` with their defaults, and `n_jobs`."""
    own, kinds = inspect.signature(model).parameters, inspect.Parameter
    added = ((name, it) for name, it in (more | {"n_jobs": None}).items() if name not in own)
    signature = inspect.Signature(
        [
            kinds("self", kinds.POSITIONAL_OR_KEYWORD),
            *own.values(),
            *(kinds(name, kinds.KEYWORD_ONLY, default=it) for name, it in added),
        ]
    )

    def __init__(*arguments: Any, **named: Any) -> None:
        bound = signature.bind(*arguments, **named)
        bound.apply_defaults()
        keep_parameters(bound.arguments)

    __init__.__signature__ = signature  # type: ignore[attr-defined]
    return __init__


class Checked:
    """An estimator that checks its own parameters. It comes before scikit-learn's class."""

    _rules: ClassVar[dict[str, Rule]] = {}
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        parameters = inspect.signature(cls.__init__).parameters.values()
        cls._defaults = {it.name: it.default for it in parameters if it.default is not it.empty}

    def _check_parameters(self) -> None:
        for name, default in self._defaults.items():
            value = getattr(self, name)
            rule = self._rules.get(name) or RULES.get(name) or self._unknown(name, default)
            if value is not default and not rule.holds(value):
                raise InvalidParameterError(
                    f"The {name!r} parameter of {type(self).__name__} must be {rule.words}. "
                    f"Got {value!r} instead."
                )

    def _unknown(self, name: str, default: Any) -> Rule:
        """A user's subclass reads its own parameters. One that a later scikit-learn has added would
        be ignored, so it must keep its default."""
        ours = next(it for it in type(self).__mro__ if it.__module__.startswith("asyopt."))
        if name not in vars(ours)["_defaults"]:
            return ANY
        return Rule(f"{default!r}, since asyopt does not know it", lambda it: bool(it == default))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle made under another scikit-learn may lack parameters of this one."""
        super().__setstate__(self._defaults | state)  # type: ignore[misc]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.sparse, tags.array_api_support = True, False
        return tags
