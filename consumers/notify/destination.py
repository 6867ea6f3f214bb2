"""One Apprise URL. It holds a secret, so only its number and its service's name are ever shown."""

import logging
import re
from collections.abc import Sequence
from hashlib import sha256

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType, OverflowMode

from consumers.notify.bulletins import Bulletin

_SEND_SECONDS = 60
_ASSET = AppriseAsset(
    app_id="Restrike",
    app_desc="Restrike",
    app_url="",
    image_url_mask="",  # or readers would fetch Apprise's pictures
    image_url_logo="",
    interpret_emojis=False,
    interpret_escapes=False,
)
# Services that open an incident, and the setting by which each knows one again to resolve it.
_INCIDENT_KEYS = {
    "NotifyPagerDuty": "dedup",
    "NotifyOpsgenie": "alias",
    "NotifySplunk": "entity_id",
}

logging.getLogger("apprise").propagate = False  # it quotes URLs


class BadUrl(ValueError):
    pass


class NotSent(Exception):
    pass


class Destination:
    def __init__(self, number: int, url: str) -> None:
        if re.search(r"[\s,]\w+://", url):
            raise BadUrl(f"URL {number} is several URLs; give each as a word of its own")
        try:
            service = Apprise.instantiate(url, _ASSET)
        except Exception:  # its text may quote the URL
            service = None
        if service is None:
            raise BadUrl(
                f"URL {number} is not one that Apprise can use: check its scheme, and that it has "
                "every part that its service needs. It is not shown, as it may hold a secret"
            )
        self._incident_key = _INCIDENT_KEYS.get(type(service).__name__)
        if self._incident_key:
            vars(service)["action"] = "map"  # so that success resolves
        if service.overflow_mode == OverflowMode.UPSTREAM:  # which would refuse a long message
            service.overflow_mode = OverflowMode.TRUNCATE
        service.optional = False  # or a failure would pass for a success
        self.number, self.service_name = number, str(service.service_name)
        self._service, self._apprise = service, Apprise(service, _ASSET)
        self._incidents: dict[str, set[str]] = {}  # the matters that keep each one open

    def send(self, bulletin: Bulletin) -> None:
        ids = {each.id for each in bulletin.matters}
        if not self._incident_key:
            self._notify(bulletin)
        elif bulletin.type != NotifyType.SUCCESS:
            # The same after a restart. A reminder's is another, so that it wakes someone again.
            causes = sorted(cause for each in bulletin.matters for cause in each.causes)
            named = bulletin.title, sorted(ids), [(str(why), about) for why, about in causes]
            key = sha256(repr(named).encode()).hexdigest()
            while key in self._incidents:
                key = sha256(key.encode()).hexdigest()
            self._notify(bulletin, key)
            self._incidents[key] = ids
        else:
            for key, unsettled in list(self._incidents.items()):
                if unsettled <= ids:
                    self._notify(bulletin, key)
                    del self._incidents[key]
            for unsettled in self._incidents.values():
                unsettled -= ids

    def _notify(self, bulletin: Bulletin, incident: str = "") -> None:
        if self._incident_key:
            setattr(self._service, self._incident_key, incident)
        body, form = bulletin.body, NotifyFormat.TEXT
        if self._service.resolve_format(form) == NotifyFormat.MARKDOWN:
            # Apprise's escapes would break the link, and a feed's words are inert already.
            linked = re.sub(r"(?m)^https?://\S+$", r"[Open the console](\g<0>)", body)
            body, form = linked.replace("\n", "\n\n"), NotifyFormat.MARKDOWN
        result = self._apprise.notify(
            body,
            bulletin.title,
            bulletin.type,
            form,
            timeout=_SEND_SECONDS,
            log_level=logging.WARNING,
        )
        if not result:
            said = " ".join(each.message for each in result.logs())
            status = re.search(r"error=(\d{3})\b", said)
            raise NotSent(
                f"it answered with HTTP status {status[1]}"
                if status
                else "it cannot be reached, or refused the login or the message"
            )


def destinations(urls: Sequence[str]) -> list[Destination]:
    return [Destination(number, url) for number, url in enumerate(urls, 1)]
