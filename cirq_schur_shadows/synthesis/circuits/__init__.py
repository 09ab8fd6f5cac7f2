"""This protocol's short measurement circuits."""
