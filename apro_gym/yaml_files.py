"""Reading YAML as people write it."""

import re
from pathlib import Path
from typing import Any

import yaml

from apro_gym.files import read_text
from shields.errors import FileError


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, where PyYAML would let the later one win."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        names = [key.value for key, _ in node.value]
        for index, (key, _) in enumerate(node.value):
            if key.value in names[:index]:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


# YAML 1.1 takes 1e-3 for text, but ROS and people take it for a number.
_Loader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), None)


def read_yaml(path: Path) -> dict[Any, Any]:
    """A file that holds one mapping."""
    text = re.sub(r"[\u00a0\u202f]", " ", read_text(path)).rstrip("\x1a")
    try:
        content = yaml.load(text.expandtabs(2), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; indent with spaces alone, not with tabs too" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        raise FileError(f"{path} is not valid YAML{line}: {error.problem}{hint}") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise FileError(f"{path} is not a YAML file") from None
    if not isinstance(content, dict):
        raise FileError(f"{path} must hold lines of the form 'key: value'")
    return content
