"""A plan in the forms that other tools read. docs/exports.md describes each."""
