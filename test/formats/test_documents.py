import codecs
import gzip

import pytest
from support.files import refusal, write

from rnp_ros.formats import documents, text
from rnp_ros.formats.documents import read_fields


def read_document(path):
    """The file as dicts, lists and text."""

    def plain(field):
        if isinstance(field.value, dict):
            return {key: plain(child) for key, child in field.value.items()}
        return field.value if isinstance(field.value, str) else list(map(plain, field.value))

    return plain(read_fields(path))


def test_scalars_stay_as_they_were_written_until_a_type_is_asked_for(tmp_path):
    entry = read_fields(write(tmp_path, "a.yaml", "{a: 010, b: 1e3, d: no, f: }")).section()
    assert (entry["a"].id(), entry["b"].number(), entry["d"].text()) == ("010", 1000, "no")
    assert "f" not in entry


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_usual_encoding_gives_the_same_text(tmp_path, encoding):
    path = write(tmp_path, "a.yaml", "name: Küche\r\nrate: 5\r\n".encode(encoding))
    assert read_document(path) == {"name": "Küche", "rate": "5"}


def test_a_guessed_code_page_is_shown_to_the_user(tmp_path, caplog):
    read_document(write(tmp_path, "a.yaml", "a: 1\nname: Küche\n", "cp1252"))
    assert "line 2: is not UTF-8, and was read as Windows-1252: 'name: Küche'" in caplog.text


def test_one_stray_byte_leaves_the_rest_utf_8(tmp_path):
    path = write(tmp_path, "a.yaml", "a: é\nb: ".encode() + b"\xe9\n")
    assert read_document(path) == {"a": "é", "b": "é"}


def test_accents_are_the_same_however_they_are_composed(tmp_path):
    assert read_document(write(tmp_path, "a.json", '{"e\\u0301": "e\u0301"}')) == {"é": "é"}


def test_merged_defaults_yield_to_a_mappings_own_keys(tmp_path):
    path = write(tmp_path, "a.yaml", "usual: &usual {x: 1, y: 2}\nmine: {y: 3, <<: *usual}\n---\n")
    assert read_document(path)["mine"] == {"x": "1", "y": "3"}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.yaml", "a: 1\nb: 2\na: 3\n", "line 3: the key 'a' is given twice, first on line 1"),
        ("a.json", '{"radio": {"a": 1, "a": 2}}', "radio: the key 'a' is given twice"),
        ("a.json", '{\n"a": 1 "b": 2}', "line 2, column 8: not valid JSON"),
        ("a.yaml", "a: [1, 2\nb: 3\n", "line 2: not valid YAML"),
        ("a.yaml", "a:\n\tb: 1\n", "indent with spaces, not tabs"),
        ("a.yaml", "# nothing\n", "is empty"),
        ("a.yaml", "a: 1\n---\na: 2\n", "line 2: a second document"),
        ("a.yaml", "a: !!python/name:os.getcwd\n", "is not supported"),
        ("a.yaml", "a: &loop [*loop]\n", "no anchor &loop ends before its alias"),
        ("a.yaml", "[1, 2]: 3\n", "a key must be plain text"),
        ("a.yaml", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a text file"),
        ("a.yaml", codecs.BOM_UTF16_LE + b"a\0:", "is not valid utf-16 text"),
        ("a.yaml", gzip.compress(b"a: 1\n" * 99)[:-12], "the gzip data is damaged"),
        ("a.yaml", "a: " + "[" * 40 + "]" * 40, "nested more than 32 levels"),
        ("a.yaml", f"a: &a {'[' * 20}{']' * 20}\nb: {'[' * 20}*a{']' * 20}", "nested more than"),
        ("a.json", "[" * 40 + "]" * 40, "nested more than 32 levels"),
        ("a.json", "[" * 100_000, "nested more than 32 levels"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_document_is_refused_with_its_name_and_the_cause(tmp_path, name, content, cause):
    message = refusal(read_document, write(tmp_path, name, content))
    assert message.startswith(str(tmp_path / name))
    assert cause in message


def test_aliases_count_as_if_they_were_written_out(tmp_path):
    lines = [f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 10)}]" for k in range(1, 12)]
    path = write(tmp_path, "a.yaml", "\n".join(["a0: &a0 1", *lines]))
    assert "line 7: holds more than the limit of 1,000,000 values" in refusal(read_fields, path)


def test_json_has_the_same_limit_on_values(tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "MAX_VALUES", 3)
    assert "more than the limit" in refusal(read_fields, write(tmp_path, "a.json", "[1,2,3,4,5]"))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_for_what_a_file_unpacks_to(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    path = write(tmp_path, "a.yaml", pack(b" " * (2**20 + 1)))
    assert "more than the limit of 1 MiB" in refusal(read_fields, path)


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    assert "cannot be read: No such file" in refusal(read_fields, tmp_path / "gone.yaml")
    assert "cannot be read" in refusal(read_fields, tmp_path)
