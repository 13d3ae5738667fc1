"""Finds the XML in a file that may be zipped or gzipped."""

import gzip
import io
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, cast

from schemas.files.kinds import GZIP, is_span_xml
from schemas.files.limits import MIB, require_at_most
from schemas.refusals import Refused

MAX_XML_BYTES = 512 * MIB
MAX_ARCHIVE_BYTES = 128 * MIB
MAX_MEMBERS = 1_000
CHUNK_BYTES = 64 * 1024

_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, gzip.BadGzipFile, NotImplementedError


@contextmanager
def seekable(stream: IO[bytes], file: str) -> Iterator[io.BufferedReader]:
    """A zip file's index is at its end, which a pipe cannot seek to."""
    with tempfile.TemporaryFile() as copy:
        while chunk := stream.read(MIB):
            require_at_most(MAX_ARCHIVE_BYTES, copy.tell() + copy.write(chunk), "bytes", file)
        copy.seek(0)
        yield cast(io.BufferedReader, copy)


def is_other_zip(stream: IO[bytes]) -> bool:
    """An xlsx workbook is a zip file too. A damaged one is left for its own reader to describe."""
    try:
        with zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
        return not any(
            each in ("[Content_Types].xml", "mimetype") or "xl/" in each for each in names
        )
    except (*_DAMAGE, ValueError, OSError):
        return False
    finally:
        stream.seek(0)


def chunks_of(stream: io.BufferedReader, file: str) -> Iterator[bytes]:
    """A zip file must be `seekable`."""
    size, start, xml = 0, stream.peek(4), cast(IO[bytes], stream)
    try:
        with ExitStack() as stack:
            if start.startswith(b"PK"):
                archive = stack.enter_context(zipfile.ZipFile(stream))
                xml = stack.enter_context(archive.open(_only_span_file(archive, file)))
            elif start.startswith(GZIP):
                xml = cast(IO[bytes], stack.enter_context(gzip.open(stream)))
            while chunk := xml.read(CHUNK_BYTES):
                require_at_most(MAX_XML_BYTES, size := size + len(chunk), "bytes of XML", file)
                yield chunk
    except _DAMAGE as error:
        raise Refused(file, f"a damaged or cut archive ({error})") from None


def _only_span_file(archive: zipfile.ZipFile, file: str) -> zipfile.ZipInfo:
    members = archive.infolist()
    require_at_most(MAX_MEMBERS, len(members), "files in the archive", file)
    require_at_most(MAX_XML_BYTES, sum(each.file_size for each in members), "bytes unpacked", file)
    found = []
    for member in members:
        if member.flag_bits & 1:
            raise Refused(file, "the archive is protected by a password; unpack it first")
        # Python unpacks the other methods with no bound on the size of one read.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Refused(file, "the archive is not compressed with Deflate; unpack it first")
        with archive.open(member) as stream:
            if is_span_xml(stream.read(CHUNK_BYTES)):
                found.append(member)
    if len(found) != 1:
        names = ", ".join(each.filename for each in (found or members)[:5]) or "nothing"
        raise Refused(file, f"an archive must hold one SPAN XML file; this has {names}")
    return found[0]
