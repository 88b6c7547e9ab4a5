"""`afstream ports`: list the serial ports."""

import argparse

from afstream.devices.port import list_ports


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "To find your board, run this before and after plugging it in."


def run(arguments: argparse.Namespace) -> int:
    from afstream.cli import terminal

    ports = list_ports()
    if not ports:
        print(
            "No serial ports were found. Plug the device in with a cable that carries data, "
            "or pair it if it uses Bluetooth. Without a device, try `afstream-replay --help`."
        )
    width = max((len(port.name) for port in ports), default=0)
    for port in ports:
        terminal.print_line(f"{port.name:{width}}  {port.description}".rstrip())
    return 0
