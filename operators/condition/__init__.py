"""Signal quality and rhythm: what every alert asks first."""

__all__: list[str] = []
