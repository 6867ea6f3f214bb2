"""Why Restrike will not act: a code for machines and a sentence for people."""

from enum import StrEnum


class Reason(StrEnum):
    """Every reason code. docs/runbook.md says what to do about each."""

    # An input that cannot be used
    UNDECODABLE = "undecodable"
    INVALID = "invalid"
    TOO_LARGE = "too_large"
    WRONG_KEY = "wrong_key"
    WRONG_PARTITION = "wrong_partition"
    FILE_REFUSED = "file_refused"
    # An action that the rules cannot apply
    NOT_COVERED = "not_covered"
    REFERENCE_PRICE_MISSING = "reference_price_missing"
    NO_FREE_ROOT = "no_free_root"
    STRIKE_UNUSABLE = "strike_unusable"
    SERIES_CLASH = "series_clash"
    DELIVERABLE_UNKNOWN = "deliverable_unknown"
    # Doubts
    ACTION_COPY = "action_copy"
    SOURCES_DISAGREE = "sources_disagree"
    TERMS_IMPLAUSIBLE = "terms_implausible"
    DIVIDEND_UNCLEAR = "dividend_unclear"
    ORDER_UNCLEAR = "order_unclear"
    ROOT_GUESSED = "root_guessed"
    ROOT_NOT_STATED = "root_not_stated"
    ROOT_UNKNOWN = "root_unknown"
    DATE_ODD = "date_odd"
    PRICE_CONTRADICTS = "price_contradicts"
    SNAPSHOT_OLD = "snapshot_old"
    TICKER_REUSED = "ticker_reused"
    # Decisions
    APPROVAL_NEEDED = "approval_needed"
    DECISION_REFUSED = "decision_refused"
    # The life of an action
    SNAPSHOT_MISSING = "snapshot_missing"
    SNAPSHOT_INCOMPLETE = "snapshot_incomplete"
    RECONCILIATION_BREAK = "reconciliation_break"
    REVISION_CONFLICT = "revision_conflict"
    ACTION_HELD = "action_held"
    ACTION_UNCONFIRMED = "action_unconfirmed"
    ACTION_WAITING = "action_waiting"
    ACTION_UNKNOWN = "action_unknown"
    ACTION_TOO_OLD = "action_too_old"
    CORRECTION_REFUSED = "correction_refused"
    CLASS_MOVED = "class_moved"
    KEY_IN_USE = "key_in_use"
    # Listing
    PRICE_MISSING = "price_missing"
    STRIKE_REFUSED = "strike_refused"
    # The processor itself
    INPUT_GAP = "input_gap"
    INTERNAL_ERROR = "internal_error"


class Refusal(ValueError):
    """Raised in place of a guess. Whatever raised it has changed nothing."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason
