"""What a comparison of models says, in sentences."""

import pandas as pd

from tailgrid._errors import TailgridError
from tailgrid._messages import in_words, sentence
from tailgrid.findings.wording import share_of
from tailgrid.networks.figures import (
    COMPARED_FIGURES,
    FIGURES,
    FITTED_FIGURES,
    OBSERVED,
    SEPARATE,
    are_alike,
    gaps,
)

_MORE_MISSES = 2
"""How many of the closest model's misses are told with their figures, after the main one."""
_DISTANCE = (
    f"A distance is the root mean square gap between a simulation and your network, over "
    f"{len(COMPARED_FIGURES)} figures. Angles are taken after power margins."
)
_INTEREST = dict.fromkeys(COMPARED_FIGURES, 0.3) | {"chi": 1, "reciprocity": 1}
"""Which miss to tell first. χ and reciprocity are the easiest to picture. It ranks no model."""


def describe_models(models: pd.DataFrame) -> list[str]:
    """Say which model of growth fits a network, or which is closest, and how each one fails.

    Parameters
    ----------
    models : pandas.DataFrame
        From `compare_models`.

    Returns
    -------
    list of str
        Short paragraphs, the answer first. In "0.88 against 0.71", the model's figure is first.

    Examples
    --------
    >>> import tailgrid as tg
    >>> edges = tg.simulate.preferential_attachment(1000, reciprocity=0.4)
    >>> tg.describe_models(tg.compare_models(edges, n_simulations=20))[0]
    'Attachment with reciprocity fits: ...'
    """
    check_models(models)
    observed, first, *others = (row for _, row in models.iterrows())
    if first["fits"]:
        answer = f"{_subject(first)} fits: each of your figures lies in the range that it gives."
        details = []
        tied = [row for row in others if row["fits"]]
        how = "fit too" if len(tied) > 1 else "fits too"
    else:
        main, *more = _failings(first, observed)
        never = "" if first["same_class"] else ", and the closest never gives the observed class"
        is_closest = all(first["distance"] <= row["distance"] for row in others)
        rank = "closest" if is_closest else "the simplest of the closest"
        answer = f"No model fits{never}. {_subject(first)} is {rank}, but {main}."
        details = [
            *map(sentence, more[:_MORE_MISSES]),
            _other_misses(first, observed, 1 + _MORE_MISSES),
        ]
        tied = [row for row in others if are_alike(row, first)]
        how = "give much the same" if len(tied) > 1 else "gives much the same"
    details = [
        f"Its distance is {first['distance']:.3f}.",
        *details,
        _class_sentence(first, observed),
    ]
    paragraphs = [answer, " ".join(filter(None, details))]
    if tied:
        names = in_words([f"“{row.name}”" for row in tied])
        noun = "models" if len(tied) > 1 else "model"
        paragraphs.append(
            f"The {noun} {names} {how}, and cannot be told apart from it here. The simpler comes "
            "first."
        )
    for row in others:
        if not row["fits"]:
            text = (
                f"{_subject(row)}, at a distance of {row['distance']:.3f}, does not fit, as "
                f"{_failings(row, observed)[0]}. {_other_misses(row, observed, 1)}"
            )
            paragraphs.append(text.strip())
    if not first["fits"]:
        paragraphs.append(_DISTANCE)
    if first["n_nodes"] < observed["n_nodes"]:
        paragraphs.append(
            f"The models were simulated with {first['n_nodes']:,} nodes, and compared with a "
            f"random sample of as many of your {observed['n_nodes']:,}."
        )
    return paragraphs


def check_models(models: object) -> None:
    """Refuse anything but the whole table of `compare_models`."""
    if not (
        isinstance(models, pd.DataFrame)
        and list(models.index[:1]) == [OBSERVED]
        and set(models.index[1:]) == set(FITTED_FIGURES)
        and {"fits", "misses", "seed", *FIGURES} <= set(models.columns)
    ):
        raise TailgridError("expected the table that tailgrid.compare_models returns, whole")


def missed_figures(model: pd.Series) -> list[str]:
    """Name the figures of the network that lie outside the range of a model."""
    # The table of `compare_models` holds them as one string.
    misses = str(model["misses"]).split(", ")
    return [name for name in FIGURES if name in misses]


def _subject(model: pd.Series) -> str:
    """Name a model at the start of a sentence."""
    return f"The model of {SEPARATE}" if model.name == SEPARATE else str(model.name).capitalize()


def _ordered_misses(model: pd.Series, observed: pd.Series) -> list[str]:
    """Order a model's misses: the compared figures first, by their gaps and their interest."""
    names = list(FIGURES)
    gap = gaps(model[names].to_frame().T.astype(float), observed[names].astype(float)).iloc[0]
    return sorted(missed_figures(model), key=lambda n: -gap.fillna(1)[n] * _INTEREST.get(n, 0))


def _failings(model: pd.Series, observed: pd.Series) -> list[str]:
    """Give a clause on each figure that a model misses, the most telling first."""
    texts = []
    for name in _ordered_misses(model, observed):
        figure, own, real = FIGURES[name], model[name], observed[name]
        if pd.isna(own):
            texts.append(f"it has too few hubs to measure “{figure.title}”")
            continue
        text = figure.phrase.format(figure.less if own < real else figure.more)
        if name in FITTED_FIGURES[str(model.name)]:
            text = f"even when fitted to this, {text}"
        texts.append(f"{text}: {figure.spelled(own)} against {figure.spelled(real)}")
    return texts


def _other_misses(model: pd.Series, observed: pd.Series, n_told: int) -> str:
    """Name the figures that a model misses, after the first few."""
    titles = [f"“{FIGURES[name].title}”" for name in _ordered_misses(model, observed)[n_told:]]
    return f"It also misses {in_words(titles)}." if titles else ""


def _class_sentence(model: pd.Series, observed: pd.Series) -> str:
    """Say how often a model's simulations have the network's class."""
    text = (
        f"It gives the class observed at the default settings, {observed['dependence']}, in "
        f"{share_of(model['same_class'], 1)} of its simulations"
    )
    if model["dependence"] == observed["dependence"]:
        return f"{text}."
    return f"{text}, and is most often {model['dependence']}."
