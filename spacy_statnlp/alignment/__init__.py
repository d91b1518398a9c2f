"""Word alignment: lexicons, position models, EM, symmetrisation."""
