"""Laying a spec out on tows and a mesh (``layout``), posing it to the engine (``assembly``) and solving it."""
