"""Gymnasium environments for driving under occlusion. Importing this package registers them."""

import gymnasium as gym

for _name in ("NarrowGap", "ParkingLot", "Corridor"):
    gym.register(
        f"APRO/{_name}-v0",
        entry_point=f"apro_gym.envs.single:{_name}Env",
        vector_entry_point=f"apro_gym.envs.vector:{_name}VectorEnv",
    )
