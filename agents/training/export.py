"""From a run to a policy that needs no torch."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from agents.training.learner import Learner, read_checkpoint
from agents.training.runs import Run
from apro_gym.files import check_out_file
from apro_gym.policy import Policy
from shields.errors import FileError


def learner_of_run(run: Run) -> Learner:
    """As of its latest checkpoint. The run's scene or map need not be there any more."""
    path = run.latest_checkpoint()
    if path is None:
        raise FileError(f"{run.folder} has no checkpoint yet; train it with: apro train --resume {run.folder}")
    settings = {name: value for name, value in run.config.settings.items() if name not in ("scene", "map")}
    learner = Learner(replace(run.config, settings=settings), envs=1)
    learner.restore(read_checkpoint(path), path)
    return learner


def policy_of_run(folder: Path) -> Policy:
    run = Run.open(folder)
    learner, config = learner_of_run(run), run.config
    network, moments = learner.model.policy, learner.moments()["observations"]
    ppo = config.algorithm == "ppo"
    modules = (
        [*network.mlp_extractor.policy_net, network.action_net] if ppo else [*network.actor.latent_pi, network.actor.mu]
    )
    return Policy(
        env=config.env,
        settings=config.settings,
        shield=config.shield if config.shielded else None,
        mean=moments.mean,
        scale=np.sqrt(moments.var + learner.env.epsilon),
        clip=learner.env.clip_obs,
        layers=[
            (each.weight.detach().numpy(), each.bias.detach().numpy()) for each in modules if hasattr(each, "weight")
        ],
        activation="tanh" if ppo else "relu",
        squash=not ppo,
    )


def export(folder: Path, out: Path | None, force: bool) -> None:
    path = out or folder / "policy.npz"
    if out is not None:
        check_out_file(out, force)
    policy_of_run(folder).save(path)
    print(f"Wrote {path}")
