"""``fd-gym``: finds the command. It imports only that one, so that ``--help`` is instant."""

import sys
from importlib import import_module

from fd_scripts.cli import interrupts

COMMANDS = {
    "evaluate": "Score policies on the same drops",
    "sweep": "Vary a setting, and write a CSV and a plot",
    "reproduce": "Redraw the paper's figures and check its numbers",
    "calibration": "Compare the deployments with 3GPP's calibration",
    "protocol": "Trace one distributed auction, message by message",
    "show": "Draw one drop under several policies",
    "export": "Write drawn cells to a channel file",
    "survey": "Turn measurements among many radios into a channel file",
    "train": "Train an agent",
    "leaderboard": "Write the page that ranks the shipped agents",
    "benchmark": "Measure speed and memory on this machine",
}


def main(arguments: list[str] | None = None) -> int:
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if name in ("--help", "-h"):
        print("Usage: fd-gym COMMAND [OPTIONS]\n\nFull-duplex scheduling.\n\nCommands:")
        print("\n".join(f"  {command:<13}{summary}" for command, summary in COMMANDS.items()))
        print("\nA drop is one random placement of the users, with the gains of their links.")
        print("See fd-gym COMMAND --help for a command's options, and fd-gym --version.")
        return 0
    try:
        with interrupts.reliable_ctrl_c():
            return _run_command(name, rest)
    except KeyboardInterrupt:
        return interrupts.exit_code()


def _run_command(name: str, arguments: list[str]) -> int:
    import fd_gym
    from fd_gym.errors import unknown
    from fd_scripts.cli.app import run

    if name == "--version":
        print(f"fd-gym {fd_gym.__version__}")
        return 0
    if name not in COMMANDS:
        print(f"Error: {unknown('command', name, COMMANDS)}", file=sys.stderr)
        return 2
    return run(getattr(import_module(f"fd_scripts.{name}"), name), arguments)


if __name__ == "__main__":
    sys.exit(main())
