"""The release number. A test keeps package.xml in step with it."""

VERSION = "0.1.0"
