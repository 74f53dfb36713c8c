"""Whether an answer still says what a kept one said."""

import pytest

WORDING = {"reason", "warnings", "message", "summary", "label", "title", "x_label", "y_label", "note"}
OF_THE_MOMENT = {"id", "location", "created_at", "created_by", "ended_at", "recorded_at"}


def figures(answer):
    """Something newly made, without its wording, which may improve, or what differs each time it is made."""
    if isinstance(answer, list):
        return [figures(each) for each in answer]
    if not isinstance(answer, dict):
        return answer
    left_out = WORDING | OF_THE_MOMENT | ({"name"} if "x" in answer else set())  # a series' name is its legend
    return {name: figures(value) for name, value in answer.items() if name not in left_out}


def differences(found, kept, rel, where):
    """Fields may have been added since."""
    if isinstance(kept, dict) and isinstance(found, dict):
        for name, value in kept.items():
            if name in found:
                yield from differences(found[name], value, rel, f"{where} {name}")
            else:
                yield f"{where} {name} is gone"
    elif isinstance(kept, list) and isinstance(found, list) and len(found) == len(kept):
        for place, pair in enumerate(zip(found, kept, strict=True)):
            yield from differences(*pair, rel, f"{where}[{place}]")
    elif found != (pytest.approx(kept, rel=rel, abs=rel * 1e-6) if isinstance(kept, float) else kept):
        yield f"{where} was {kept!r:.200}, and is {found!r:.200}"
