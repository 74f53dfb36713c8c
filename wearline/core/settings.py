"""What an operator can set, each as an environment variable with the prefix WEARLINE_."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    HttpUrl,
    IPvAnyNetwork,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from wearline.core.fields import Address


def _split(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="WEARLINE_", env_ignore_empty=True, frozen=True)

    database_url: str | None = None
    broker_url: str | None = None
    admin_key: SecretStr | None = None
    data_dir: Path = Path("wearline-data")
    log_level: Literal["info", "warning", "error"] = "info"

    lease_seconds: float = Field(default=30, ge=1)
    job_seconds: float = Field(default=3600, gt=0)
    job_memory_mb: int | None = Field(default=None, ge=256)
    job_processes: int = Field(default=2, ge=1, le=64)
    keep_advice_days: int | None = Field(default=None, ge=1, le=36_500)

    # Private networks that webhooks may reach, such as "10.20.0.0/16,127.0.0.1".
    webhook_networks: Annotated[tuple[IPvAnyNetwork, ...], NoDecode, BeforeValidator(_split)] = ()

    smtp_host: str | None = None
    smtp_port: int | None = Field(default=None, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str | None = None
    smtp_password: SecretStr | None = None
    mail_from: Address | None = None
    digest_hour: int = Field(default=6, ge=0, le=23)  # in UTC
    public_url: HttpUrl | None = None  # where people reach the pages, for links in mail
    root_path: str = ""  # the sub-path that it is served under, as "/wearline"; left out, that of public_url

    @field_validator("root_path")
    @classmethod
    def _settle_root_path(cls, given: str, info: ValidationInfo) -> str:
        url = info.data.get("public_url")
        own, of_url = given.strip("/"), ((url and url.path) or "").strip("/")
        if own and of_url and own != of_url:
            raise ValueError(f"WEARLINE_PUBLIC_URL ends in /{of_url}: give that, or leave the root path out")
        path = f"/{own or of_url}".rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.ASCII):
            raise ValueError("give a path such as /wearline, in letters, digits and -_.~")
        return path

    @model_validator(mode="after")
    def _mail_is_whole(self) -> Self:
        if self.smtp_host and not self.mail_from:
            raise ValueError("set WEARLINE_MAIL_FROM too, the address that mail comes from")
        if bool(self.smtp_user) != bool(self.smtp_password):
            raise ValueError("set both WEARLINE_SMTP_USER and WEARLINE_SMTP_PASSWORD, or neither")
        if self.smtp_password and self.smtp_security == "none":
            raise ValueError("a password is not sent in the clear: set WEARLINE_SMTP_SECURITY to starttls or tls")
        return self
