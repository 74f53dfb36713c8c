"""What an operator can set, each as an environment variable with the prefix WEARLINE_."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, IPvAnyNetwork, SecretStr
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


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

    # Private networks that webhooks may reach, such as "10.20.0.0/16,127.0.0.1".
    webhook_networks: Annotated[tuple[IPvAnyNetwork, ...], NoDecode, BeforeValidator(_split)] = ()
