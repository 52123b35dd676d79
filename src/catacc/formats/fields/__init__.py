"""The register of fields: what the readers do with each field that a format defines."""
