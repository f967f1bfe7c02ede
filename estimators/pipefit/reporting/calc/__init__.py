"""The answers of `pipefit calc`: as JSON, as text and as printable charts."""
