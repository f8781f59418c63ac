"""A printed command gives the program the words that were meant."""

import json
import subprocess
import sys
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pncsim.base import shell
from pncsim.base.shell import command_line

WORDS = ["run", "my study.yaml", "loss<=1%", "ebn0_db=[5,10]", 'name="a b"', "it's", "", "a&b"]


def on_windows(words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
        return command_line(words)


def as_windows_reads(line):
    """By the rules of Microsoft's C runtime. What a shell would act on must be within quotes."""
    words, is_quoted, rest = [""], False, line
    while rest:
        after = rest.lstrip("\\")
        slashes = len(rest) - len(after)
        if slashes and after.startswith('"'):
            words[-1] += "\\" * (slashes // 2) + '"' * (slashes % 2)
            rest = after[slashes % 2 :]
        elif is_quoted and rest.startswith('""'):
            words[-1], rest = words[-1] + '"', rest[2:]
        elif rest[0] == '"':
            is_quoted, rest = not is_quoted, rest[1:]
        elif rest[0] == " " and not is_quoted:
            words, rest = [*words, ""], rest[1:]
        else:
            assert is_quoted or rest[0] not in "<>|&^(),;'@#{}"
            words[-1], rest = words[-1] + rest[0], rest[1:]
    return words


def test_this_system_s_shell_reads_it_back():
    echo = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]
    assert json.loads(subprocess.check_output(command_line(echo + WORDS), shell=True)) == WORDS


def test_on_windows_a_path_is_bare_unless_it_needs_quotes():
    paths = [PureWindowsPath("D:/runs/out"), PureWindowsPath("C:/My runs/out")]
    assert on_windows(["-o", *paths, "loss<=1%"]) == r'-o D:\runs\out "C:\My runs\out" "loss<=1%"'


@settings(derandomize=True, max_examples=300)
@given(st.lists(st.text("a\\\" <&,'é", max_size=6), min_size=1, max_size=3))
def test_windows_reads_any_words_back(words):
    assert as_windows_reads(on_windows(words)) == words


def test_the_reader_of_these_tests_agrees_with_python_s_own_quoting():
    words = ["a b\\", 'a\\"b', "", "c:\\a\\b", '"']
    assert as_windows_reads(subprocess.list2cmdline(words)) == words
