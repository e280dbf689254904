//! The server's temporary files, for which `temp_tablespaces` and `temp_file_limit` hold.
//!
//! They are unbuffered, unlike a `BufFile`, so closing one cannot fail while an error unwinds.

use std::io;

use koios_base::{Error, Result};
use koios_sets::TempFile;
use pgrx::pg_sys::WaitEventIO::{WAIT_EVENT_BUFFILE_READ, WAIT_EVENT_BUFFILE_WRITE};
use pgrx::pg_sys::{self, File};

use super::transaction;

struct ServerFile {
    file: File,
    /// The start of the transaction, whose end closes the file.
    transaction: i64,
}

/// A new file. It outlasts subtransactions, since tables are read in ones that are rolled back.
pub fn open() -> Box<dyn TempFile> {
    let outlasts_transaction = false;
    // SAFETY: a transaction is running, and an abort would put the resource owner right.
    let file = unsafe {
        pg_sys::PrepareTempTablespaces();
        let owner = pg_sys::CurrentResourceOwner;
        pg_sys::CurrentResourceOwner = pg_sys::TopTransactionResourceOwner;
        let file = pg_sys::OpenTemporaryFile(outlasts_transaction);
        pg_sys::CurrentResourceOwner = owner;
        file
    };
    Box::new(ServerFile { file, transaction: transaction::start_time() })
}

impl ServerFile {
    fn is_open(&self) -> bool {
        self.transaction == transaction::start_time()
    }

    /// Calls `transfer` with the number of bytes that are done, until all `len` are.
    fn transfer_all(&self, action: &str, len: usize, mut transfer: impl FnMut(usize) -> isize) -> Result<()> {
        assert!(self.is_open(), "a temporary file has outlived its transaction");
        let mut done = 0;
        while done < len {
            let cause = match transfer(done) {
                count @ 1.. => {
                    done += count as usize;
                    continue;
                }
                0 => io::ErrorKind::UnexpectedEof.into(),
                _ => io::Error::last_os_error(),
            };
            return Err(Error::io(format!("{action} a temporary file"), &cause));
        }
        Ok(())
    }
}

impl TempFile for ServerFile {
    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.transfer_all("write to", bytes.len(), |done| {
            let rest = &bytes[done..];
            let start = rest.as_ptr().cast_mut();
            let offset = offset as i64 + done as i64;
            // SAFETY: the file is open, and the server only reads `rest`.
            unsafe {
                #[cfg(any(feature = "pg15", feature = "pg16"))]
                let count =
                    pg_sys::FileWrite(self.file, start.cast(), rest.len() as _, offset, WAIT_EVENT_BUFFILE_WRITE)
                        as isize;
                #[cfg(not(any(feature = "pg15", feature = "pg16")))]
                let count = {
                    let part = pg_sys::iovec { iov_base: start.cast(), iov_len: rest.len() };
                    pg_sys::FileWriteV(self.file, &raw const part, 1, offset, WAIT_EVENT_BUFFILE_WRITE)
                };
                count
            }
        })
    }

    fn read_at(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        self.transfer_all("read from", bytes.len(), |done| {
            let rest = &mut bytes[done..];
            let start = rest.as_mut_ptr();
            let offset = offset as i64 + done as i64;
            // SAFETY: the file is open, and the server writes only to `rest`.
            unsafe {
                #[cfg(any(feature = "pg15", feature = "pg16"))]
                let count = pg_sys::FileRead(self.file, start.cast(), rest.len() as _, offset, WAIT_EVENT_BUFFILE_READ)
                    as isize;
                #[cfg(not(any(feature = "pg15", feature = "pg16")))]
                let count = {
                    let part = pg_sys::iovec { iov_base: start.cast(), iov_len: rest.len() };
                    pg_sys::FileReadV(self.file, &raw const part, 1, offset, WAIT_EVENT_BUFFILE_READ)
                };
                count
            }
        })
    }
}

impl Drop for ServerFile {
    fn drop(&mut self) {
        if self.is_open() {
            // SAFETY: the file is open, and the server only logs a failure to close a temporary one.
            unsafe { pg_sys::FileClose(self.file) }
        }
    }
}
