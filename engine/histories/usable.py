"""Which lives a fit can use, and an account of those it cannot."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Bools
from engine.catalogue import warning
from engine.errors import Caveat, EngineError
from engine.histories.histories import Histories


def usable_lives(
    histories: Histories, names: Sequence[str], optional: Collection[str] = ()
) -> tuple[Histories, list[Caveat]]:
    """The lives that have a value for each of these measurements and attributes, with only those measurements.

    A life may lack those that are `optional`.
    """
    for name in names:
        if name not in histories.names and name not in histories.attributes:
            raise EngineError(
                "unknown_covariate", f"There is no measurement or attribute '{name}'. Check the spelling."
            )
    histories = histories.measurements([name for name in names if name in histories.names])
    caveats: list[Caveat] = []

    at_zero = histories.failed & (histories.end == 0)
    if at_zero.any():
        message = (
            f"Failures at age 0 were left out, since a Weibull life cannot end there: {histories.total(at_zero)}. "
            "If they did run, correct their ages."
        )
        caveats.append(Caveat("failure_at_age_zero", message))
    wanted = can_be_fitted(histories)

    unread = {name: lacks(histories, name) & wanted for name in names if name not in optional}
    if lacking := [name for name in unread if unread[name].any()]:
        left_out = np.any([unread[name] for name in lacking], axis=0)
        wanted &= ~left_out
        caveats += _left_out_caveats(histories, left_out, wanted, lacking)
    if count := histories.total(wanted & (histories.end == histories.entry)):
        message = f"Failures at the very age of entry were counted, with no time at risk: {count}. Check their ages."
        caveats.append(Caveat("failure_at_entry", message))
    return histories if wanted.all() else histories.lives(wanted), caveats


def can_be_fitted(histories: Histories) -> Bools:
    """The lives that spent time at risk, or failed at an age above 0."""
    return (histories.end > histories.entry) | (histories.failed & (histories.end > 0))


def lacks(histories: Histories, name: str) -> Bools:
    if name not in histories.names:
        values = histories.attributes[name]
        return np.asarray(values == "" if values.dtype.kind == "U" else np.isnan(values))
    column = histories.names.index(name)
    known: Bools = (histories.entry == 0) & ~np.isnan(histories.when_new[column])
    known[histories.life[~np.isnan(histories.readings[:, column])]] = True
    return ~known


def _left_out_caveats(histories: Histories, left_out: Bools, kept: Bools, names: list[str]) -> list[Caveat]:
    which = " or ".join(names)
    lives, failures = histories.total(left_out), histories.total(histories.failed & left_out)
    if failures and not histories.failed[kept].any():
        raise EngineError(
            "no_failures",
            f"No failures are left to learn from: every life that failed lacks a value for {which}. Add those values, "
            "or leave the covariate out.",
        )
    caveats = [warning("lives_left_out", names=which, count=lives)]
    if failures:
        message = (
            f"The {lives} lives left out hold {failures} of the {histories.total(histories.failed)} failures, so the "
            f"model may understate the risk. Add their values for {which}, or give the measurement a `when_new` or "
            "the covariate a `when_unread`."
        )
        caveats.append(Caveat("failures_left_out", message))
    return caveats


def one_mode(histories: Histories, mode: str, caveats: list[Caveat]) -> Histories:
    """The histories of one failure mode. A failure of another is a suspension, at the last age known to be sound."""
    failed = histories.failed & (histories.mode == mode)
    if not failed.any():
        modes = ", ".join(sorted(set(histories.mode[histories.failed].tolist()) - {""})[:30]) or "none"
        raise EngineError("no_failures", f"There are no failures of mode '{mode}'. The modes on record are: {modes}.")
    if count := histories.total(histories.failed & (histories.mode == "")):
        caveats.append(warning("failures_without_mode", count=count, mode=mode))
    return with_failures(histories, failed)


def with_failures(histories: Histories, failed: Bools) -> Histories:
    """The histories with only these failures. Any other is a suspension, at the last age known to be sound."""
    end = np.where(failed, histories.end, np.fmin(histories.end, histories.sound_until))
    sound_until = np.where(failed, histories.sound_until, np.nan)
    suspended = replace(histories, failed=failed, end=end, sound_until=sound_until)
    return with_inspections(suspended, histories.age <= end[histories.life])


def with_inspections(histories: Histories, kept: Bools) -> Histories:
    return replace(histories, life=histories.life[kept], age=histories.age[kept], readings=histories.readings[kept])
