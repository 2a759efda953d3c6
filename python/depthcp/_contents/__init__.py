"""What a result holds. The plots and the JSON writer know a result only through these types."""
