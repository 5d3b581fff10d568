"""The one table in a zip archive."""

import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from evmodels.errors import InputError
from evmodels.records.reading import sources
from evmodels.records.reading.choosing import listed
from evmodels.records.reading.table import Account

# RuntimeError stands for a password, or for an unknown method of compression.
ZIP_ERRORS = (zipfile.BadZipFile, OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)
_SYSTEM_FILE = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^./]|~\$|thumbs\.db$|desktop\.ini$)")
_NO_TABLE = re.compile(r"(?i)\.(html?|pdf|xml|json|md|rst|docx?|rtf|png|jpe?g|gif|svg|ya?ml)$")
_DESCRIPTION = re.compile(
    r"(?i)read[ _-]?me|meta[ _-]?dat|licen[cs]e|beschreibung|^(sources|stations|elements)\.txt$"
    r"|(?<![a-z])(notes?|meta|info|copyright|citation|disclaimer|manifest|changelog|description)(?![a-z])"
)


def is_archive(raw: bytes) -> bool:
    """Whether these are the bytes of a zip file that is no workbook."""
    if not sources.is_zip(raw):
        return False
    try:
        names = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except ZIP_ERRORS as error:
        raise InputError(f"The file is a damaged zip archive or xlsx workbook ({error}). Fetch it again.") from None
    if "mimetype" in names and "content.xml" in names:
        raise InputError("The file is in the OpenDocument format. Save it as xlsx or CSV.")
    return "[Content_Types].xml" not in names


def table_in(raw: bytes, name: str, wanted: str | None, account: Account) -> tuple[bytes, str, str | None]:
    """The bytes and the name of the member that holds the table, and any sheet that is wanted of it."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    files = [item.filename for item in archive.infolist() if not item.is_dir()]
    files = [file for file in files if not _SYSTEM_FILE.search(file)]
    member, sheet = _chosen(files, name, wanted)
    sources.check_size(archive.getinfo(member).file_size, member)
    try:
        with archive.open(member) as stream:
            content = stream.read(sources.MOST_BYTES + 1)
    except ZIP_ERRORS as error:
        raise InputError(f"Cannot unzip {member} from {name} ({error}). Unzip it, and pass that file.") from None
    content = sources.decompressed(content, member)
    if is_archive(content):
        raise InputError(f"{name} holds another zip archive, {member}. Unzip it, and pass that file.")
    note = f"The table is {member} in the zip archive."
    others = [file for file in files if file != member]
    account.notes.append(f"{note} Its other files were not read: {listed(others)}." if others else note)
    return content, member, sheet


def _chosen(files: list[str], name: str, wanted: str | None) -> tuple[str, str | None]:
    possible = [file for file in files if not _NO_TABLE.search(file)]
    tables = [file for file in possible if not _DESCRIPTION.search(PurePosixPath(file).name)] or possible
    if wanted is not None and (named := _named(files, str(wanted))) is not None:
        return named
    if not tables:
        raise InputError(
            f"The zip archive {name} holds no table, among {listed(files)}. Check that it is the right file."
        )
    if len(tables) == 1 and (wanted is None or tables[0].lower().endswith((".xlsx", ".xlsm"))):
        return tables[0], wanted
    finding = "several tables:" if wanted is None else f"no single file {wanted!r}. It has"
    raise InputError(f"The zip archive {name} holds {finding} {listed(tables)}. Choose one, as in sheet={tables[0]!r}.")


def _named(files: list[str], wanted: str) -> tuple[str, str | None] | None:
    """The member by its path, with a sheet after it or not; or else by its name alone."""
    for file in files:
        if wanted == file or wanted.startswith(f"{file}/"):
            return file, wanted[len(file) + 1 :] or None
    matches = [file for file in files if wanted in (PurePosixPath(file).name, PurePosixPath(file).stem)]
    is_sheet = len(matches) == 1 and matches[0].lower().endswith(f"{wanted.lower()}.xlsx")  # named as its workbook is
    return (matches[0], None) if len(matches) == 1 and not is_sheet else None
