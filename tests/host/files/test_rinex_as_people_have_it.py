"""Real files, saved again in the ways that editors, transfers and power cuts leave them."""

import codecs
import gzip
import random
import re
import threading

import hatanaka
import ncompress
import pytest

from fircar_host.common.errors import InputError
from fircar_host.reading import unpack
from fircar_host.reading.lines import Lines
from tests.support.needs import data
from tests.support.rinex_text import first_epochs, labelled, observations_of, orbits_of, plain_bytes

SAMPLES = {
    "rinex2": lambda: (data("gsi-0759-3040", "07590920.05o").read_bytes(), observations_of),
    "rinex2 on two lines": lambda: (data("rinex", "14601736.18o").read_bytes(), observations_of),
    "rinex3": lambda: (first_epochs(data("sept-3034-kin", "SEPT265G.21O.gz"), 4), observations_of),
    "hatanaka": lambda: (data("rinex", "AJAC3550.21D").read_bytes(), observations_of),
    "navigation 2": lambda: (data("rinex", "14601736.18n").read_bytes(), orbits_of),
    "navigation 3": lambda: (data("ubx", "GPS1.nav").read_bytes(), orbits_of),
}


def with_comment(text, encoding):
    def change(content):
        lines = content.splitlines(keepends=True)
        return b"".join([*lines[:3], labelled(text, "COMMENT").encode(encoding), *lines[3:]])

    return change


VARIANTS = {
    "windows": lambda content: content.replace(b"\n", b"\r\n"),
    "converted twice": lambda content: content.replace(b"\n", b"\r\r\n"),
    "old mac": lambda content: content.replace(b"\n", b"\r"),
    "byte-order mark": lambda content: codecs.BOM_UTF8 + content,
    "utf-16": lambda content: content.decode("latin-1").encode("utf-16"),
    "latin-1": with_comment("Müller, 20 °C", "latin-1"),
    "utf-8": with_comment("Müller, 20 °C", "utf-8"),
    "gbk": with_comment("成都基准站", "gbk"),
    "blank lines at the end": lambda content: content + b"\n\n",
    "gzip": gzip.compress,
    "gzip twice": lambda content: gzip.compress(gzip.compress(content)),
    "gzip in two members, padded": lambda c: gzip.compress(c[:999]) + gzip.compress(c[999:]) + bytes(9),
    "compress": ncompress.compress,
}
PLAIN_TEXT_VARIANTS = {
    "trimmed": lambda content: re.sub(rb" +\n", b"\n", content),
    "padded": lambda content: b"".join(line.ljust(80) + b"\n" for line in content.splitlines()),
    "blank lines around": lambda content: b"\n" + content + b"\n \n",
    "double spaced": lambda content: content.replace(b"\n", b"\n\n"),
    "no last line end": lambda content: content.rstrip(b"\n"),
    "from a web page": lambda content: content.replace(b"  ", " \xa0".encode()),
    "dos end mark": lambda content: content + b"\x1a",
    "other exponent": lambda content: re.sub(rb"(?<=\d)[DE](?=[+-]\d\d)", b"d", content),
}


def sample(name):
    content, read = SAMPLES[name]()
    return content.replace(b"\r", b""), read


@pytest.mark.parametrize("name", SAMPLES)
def test_variants_read_as_the_clean_file(save, name):
    content, read = sample(name)
    clean = read(save(content))
    assert len(clean) >= 2
    for variant, change in (VARIANTS if name == "hatanaka" else VARIANTS | PLAIN_TEXT_VARIANTS).items():
        if (name, variant) == ("rinex2 on two lines", "double spaced"):  # some blank lines there are missing values
            with pytest.raises(InputError, match="most of the file is unreadable"):
                read(save(change(content)))
        else:
            assert read(save(change(content))) == clean, variant


@pytest.mark.parametrize("name", ["rinex2", "rinex3", "navigation 3"])
def test_files_joined_end_to_end(save, name):
    content, read = sample(name)
    assert len(read(save(content + content))) == 2 * len(read(save(content)))


@pytest.mark.parametrize(
    "pair", [("AJAC3550.21D", "AJAC3550.21O"), [f"ACOR00ESP_R_20213550000_01D_30S_MO.{end}" for end in ("crx", "rnx")]]
)
def test_hatanaka_reads_as_its_plain_twin(pair):
    packed, plain = (observations_of(data("rinex", name)) for name in pair)
    assert packed == plain != []


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_anywhere_gives_only_right_values(save, name):
    content, read = sample(name)
    whole = read(save(content))
    for cut in range(1, 700, 61 if name == "hatanaka" else 7):
        kept = read(save(content[:-cut]))
        assert len(whole) - 3 <= len(kept) and kept[:-1] == whole[: max(len(kept) - 1, 0)]
        if read is orbits_of:
            assert kept == whole[: len(kept)]
        elif kept:  # a line that ends between two values cannot be told from a trimmed one
            for signal, table in kept[-1][1].items():
                for satellite, (code, phase, *_) in table.items():
                    right = whole[len(kept) - 1][1][signal][satellite]
                    assert code == right[0] and phase in (None, right[1])


def test_a_cut_gzip_file_is_read_as_far_as_it_goes(save):
    content, read = sample("rinex2")
    kept = read(save(gzip.compress(content)[:-3000]))
    assert 60 < len(kept) < 120 and kept[:-1] == read(save(content))[: len(kept) - 1]


@pytest.mark.parametrize("name", SAMPLES)
def test_random_damage_raises_only_input_errors(save, name):
    content, read = sample(name)
    chance, refused = random.Random(name), 0
    for _ in range(20 if name == "hatanaka" else 150):
        damaged = bytearray(content[:12000])
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(damaged))
            damaged[at : at + chance.choice((0, 1, 1, 40))] = chance.choice(
                (b"", b"\n", b"9", b"-", b" ", b"\xff", b"E9")
            )
        try:
            read(save(bytes(damaged)))
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("pack", [gzip.compress, ncompress.compress])
def test_a_decompression_bomb_is_refused(save, pack):
    with pytest.raises(InputError, match="over 200 times its size"), Lines(save(pack(b"\n" * 30_000_000))) as lines:
        for _ in lines.unpacker.chunks():
            pass


def test_the_limit_on_unpacked_size(save, monkeypatch):
    monkeypatch.setattr(unpack, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="more than the limit"):
        observations_of(save(gzip.compress(sample("rinex2")[0])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x1f\x8b" + b"junk" * 9, "gzip data is damaged"),
        (b"\x1f\x9d\x90" + b"\xff" * 99, ".Z data"),
        (b"PK\3\4", "zip"),
    ],
)
def test_unreadable_archives(save, content, message):
    with pytest.raises(InputError, match=message):
        observations_of(save(content))


def test_stopping_early_ends_the_decompressors_without_reading_on(save):
    packed = ncompress.compress(
        hatanaka.rnx2crx(plain_bytes(data("f9p-dr-static", "base_2022-02-25_00-00-00_GNSS-1.obs.gz")))
    )
    before = threading.active_count()
    with Lines(save(packed)) as lines:
        assert b"RINEX VERSION" in next(iter(lines))
    assert lines.unpacker.layers == ["compress", "Hatanaka"]
    assert lines.unpacker.bytes_read < len(packed)
    assert threading.active_count() == before
