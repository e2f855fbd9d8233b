"""python -m tests.wine FOLDER [ARGUMENTS]: install this checkout on Windows Python under Wine, and run first_hour.py.

It needs wine, MinGW's gcc for 64 bits, micromamba and uv. Windows is kept in FOLDER. With ARGUMENTS, Python gets those.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
_RANDOM_SOURCE = """
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) { return RtlGenRandom(bytes, (ULONG)count); }
"""


class Windows:
    """Python lies in a folder with a space and an accent, as under many a user's name."""

    def __init__(self, folder):
        self.prefix = folder / "prefix"
        self.python = self.prefix / "drive_c" / "Zoë Müller" / "python"
        self.environment = {
            "HOME": str(folder),
            "PATH": os.environ["PATH"],
            "LANG": "C.UTF-8",
            "WINEPREFIX": str(self.prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=;ucrtbase=n,b",
            "WINEPATH": r"C:\Zoë Müller\python;C:\Zoë Müller\python\Library\bin",
        }

    def wine(self, *arguments):
        """Windows Python starts only if its streams are pipes."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(["wine", *arguments], env=self.environment, cwd=self.prefix.parent, **pipes) as process:
            process.stdin.close()
            for line in process.stdout:
                print(line.decode(errors="replace").rstrip(), flush=True)
        return process.returncode

    def set_up(self):
        self.wine("winecfg", "-v", "win10")
        download = self.prefix.parent / "download"
        conda = ["micromamba", "create", "--yes", "--quiet", "--channel", "conda-forge", "--platform", "win-64"]
        subprocess.run([*conda, "--prefix", download, "python=3.12"], check=True)
        for for_linux in ("lib", "bin"):
            shutil.rmtree(download / for_linux, ignore_errors=True)
        self._fill_the_gaps_of_wine_8(download)
        self.python.parent.mkdir(exist_ok=True)
        download.rename(self.python)

    def _fill_the_gaps_of_wine_8(self, python):
        """Python does without WMI and CopyFile2 if it cannot find them. Wheels in Rust need ProcessPrng."""
        (python / "DLLs/_wmi.pyd").unlink()
        (python / "Lib/site-packages/sitecustomize.py").write_text("import _winapi\ndel _winapi.CopyFile2\n")
        library = self.prefix / "drive_c/windows/system32/bcryptprimitives.dll"
        compiler = ["x86_64-w64-mingw32-gcc", "-shared", "-x", "c", "-", "-o", library, "-ladvapi32"]
        subprocess.run(compiler, input=_RANDOM_SOURCE.encode(), check=True)

    def install(self):
        command = [Path(sys.executable).with_name("uv"), "pip", "install", "--quiet", "--reinstall-package", "pdptw"]
        command += ["--python-platform", "windows", "--python-version", "3.12", "--constraint", "constraints.txt"]
        subprocess.run([*command, "--target", self.python / "Lib/site-packages", "."], cwd=ROOT, check=True)


def main(folder, *arguments):
    if missing := [tool for tool in ("wine", "x86_64-w64-mingw32-gcc", "micromamba") if not shutil.which(tool)]:
        return f"Install these first: {', '.join(missing)}."
    Path(folder).mkdir(parents=True, exist_ok=True)
    windows = Windows(Path(folder).resolve())
    if not windows.python.exists():
        windows.set_up()
    if not arguments:
        windows.install()
        arguments = (f"Z:{ROOT}/tests/wine/first_hour.py",)
    return windows.wine(r"C:\Zoë Müller\python\python.exe", "-u", "-P", *arguments)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
