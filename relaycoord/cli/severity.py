"""The word for a finding's severity in the terminal."""

from relaycoord.messages import tr
from relaycoord.outcome import NOT_CHECKED


def severity_word(severity: str, code: str) -> str:
    if code == NOT_CHECKED:
        return tr("not checked")
    return {"fail": tr("FAIL"), "warning": tr("warning"), "note": tr("note")}.get(
        severity, severity
    )
