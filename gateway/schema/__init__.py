"""The files and the topics, described for programs: JSON Schemas and an AsyncAPI document."""
