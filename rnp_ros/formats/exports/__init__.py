"""A plan in the forms that other tools read. docs/planning.md describes each."""
