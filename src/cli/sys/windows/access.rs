//! Who may read a file: making a private one, and copying an access list.

use std::ffi::c_void;
use std::fs::File;
use std::io;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::{
    ERROR_SUCCESS, FALSE, GENERIC_READ, GENERIC_WRITE, HANDLE, LocalFree, TRUE,
};
use windows_sys::Win32::Security::Authorization::{
    EXPLICIT_ACCESS_W, GRANT_ACCESS, GetSecurityInfo, SE_FILE_OBJECT, SetEntriesInAclW, TRUSTEE_IS_SID,
    TRUSTEE_W,
};
use windows_sys::Win32::Security::{
    ACL, DACL_SECURITY_INFORMATION, GetSecurityDescriptorControl, GetTokenInformation,
    InitializeSecurityDescriptor, SE_DACL_PROTECTED, SECURITY_ATTRIBUTES, SECURITY_DESCRIPTOR,
    SetKernelObjectSecurity, SetSecurityDescriptorControl, SetSecurityDescriptorDacl, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::Storage::FileSystem::{
    CREATE_NEW, CreateFileW, FILE_ALL_ACCESS, FILE_ATTRIBUTE_NORMAL, GetVolumeInformationByHandleW, WRITE_DAC,
};

use super::calls::{SHARE_ALL, check, own, reopen, wide};
use super::status::Status;
use crate::cli::sys::Access;

/// What `GetCurrentProcessToken` returns. It is an inline function, so no library has it.
const OWN_TOKEN: HANDLE = -4isize as HANDLE;
const DESCRIPTOR_REVISION: u32 = 1;
/// The flag of a volume that keeps access lists.
const PERSISTENT_ACLS: u32 = 8;

/// Memory that Windows has allocated for us.
struct Local(*mut c_void);

impl Drop for Local {
    fn drop(&mut self) {
        // SAFETY: it is null or came from `LocalAlloc`, and is freed once.
        unsafe { LocalFree(self.0) };
    }
}

fn check_code(code: u32) -> io::Result<()> {
    if code == ERROR_SUCCESS { Ok(()) } else { Err(io::Error::from_raw_os_error(code.cast_signed())) }
}

/// A security descriptor, and the access list that it points to.
struct Rights {
    descriptor: SECURITY_DESCRIPTOR,
    _list: Local,
}

impl Rights {
    /// The entries of `list`, and all rights for this user, who must still be able to name or remove the file. Unless
    /// it is `protected`, the file also gets what its directory hands down.
    ///
    /// # Safety
    /// `list` is null or a live access list.
    unsafe fn with_user(list: *const ACL, protected: bool) -> io::Result<Self> {
        // Aligned room for a TOKEN_USER and the longest id, which has 68 bytes.
        let (mut user, mut len) = ([0usize; 16], 0);
        let (mut merged, mut descriptor) = (null_mut(), SECURITY_DESCRIPTOR::default());
        // SAFETY: every pointer is to a live value of the size given. The id points into `user`, and is copied.
        unsafe {
            check(GetTokenInformation(
                OWN_TOKEN,
                TokenUser,
                user.as_mut_ptr().cast(),
                size_of_val(&user) as u32,
                &mut len,
            ))?;
            let id = (*user.as_ptr().cast::<TOKEN_USER>()).User.Sid;
            let entry = EXPLICIT_ACCESS_W {
                grfAccessPermissions: FILE_ALL_ACCESS,
                grfAccessMode: GRANT_ACCESS,
                Trustee: TRUSTEE_W {
                    TrusteeForm: TRUSTEE_IS_SID,
                    ptstrName: id.cast(),
                    ..Default::default()
                },
                ..Default::default()
            };
            check_code(SetEntriesInAclW(1, &entry, list, &mut merged))?;
            let (_list, place) = (Local(merged.cast()), (&raw mut descriptor).cast());
            check(InitializeSecurityDescriptor(place, DESCRIPTOR_REVISION))?;
            check(SetSecurityDescriptorDacl(place, TRUE, merged, FALSE))?;
            check(SetSecurityDescriptorControl(
                place,
                SE_DACL_PROTECTED,
                if protected { SE_DACL_PROTECTED } else { 0 },
            ))?;
            Ok(Self { descriptor, _list })
        }
    }

    /// Those of `file`, if it has an access list.
    fn of(file: &File) -> io::Result<Option<Self>> {
        let (mut list, mut whole, mut control, mut revision) = (null_mut(), Local(null_mut()), 0, 0);
        let (handle, part) = (file.as_raw_handle(), DACL_SECURITY_INFORMATION);
        // SAFETY: the handle is open, and `list` points into `whole`, which outlives its use.
        unsafe {
            check_code(GetSecurityInfo(
                handle,
                SE_FILE_OBJECT,
                part,
                null_mut(),
                null_mut(),
                &mut list,
                null_mut(),
                &mut whole.0,
            ))?;
            check(GetSecurityDescriptorControl(whole.0, &mut control, &mut revision))?;
            (!list.is_null()).then(|| Self::with_user(list, control & SE_DACL_PROTECTED != 0)).transpose()
        }
    }

    fn as_ptr(&mut self) -> *mut c_void {
        (&raw mut self.descriptor).cast()
    }
}

/// Makes a file to write and read, and fails if the name is taken.
pub fn create_new(path: &Path, access: Access) -> io::Result<File> {
    // SAFETY: a null list is allowed.
    let mut rights =
        (access == Access::Private).then(|| unsafe { Rights::with_user(null(), true) }).transpose()?;
    let attributes = SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        lpSecurityDescriptor: rights.as_mut().map_or(null_mut(), Rights::as_ptr),
        bInheritHandle: FALSE,
    };
    let (name, uses) = (wide(path)?, GENERIC_READ | GENERIC_WRITE);
    // SAFETY: the name ends in a zero, it and the rights outlive the call, and the handle is new.
    unsafe {
        own(CreateFileW(
            name.as_ptr(),
            uses,
            SHARE_ALL,
            &attributes,
            CREATE_NEW,
            FILE_ATTRIBUTE_NORMAL,
            null_mut(),
        ))
    }
}

/// False if the file is known to be on a volume without access lists, such as FAT.
fn may_have_list(file: &File) -> bool {
    let (handle, mut flags) = (file.as_raw_handle(), 0);
    // SAFETY: the handle is open, and the only output asked for is live.
    let known = unsafe {
        GetVolumeInformationByHandleW(
            handle,
            null_mut(),
            0,
            null_mut(),
            null_mut(),
            &mut flags,
            null_mut(),
            0,
        )
    };
    known == FALSE || flags & PERSISTENT_ACLS != 0
}

/// Lets those use `to` who may use `from`. If `from` has no access list, `to` stays private.
pub fn copy_rights(from: &File, to: &File) -> io::Result<()> {
    if may_have_list(from)
        && may_have_list(to)
        && let Some(mut rights) = Rights::of(from)?
    {
        let to = reopen(to, WRITE_DAC, SHARE_ALL)?;
        // SAFETY: the handle is open and the descriptor is live. This call, unlike `SetSecurityInfo`, sets the list
        // as it is, and adds nothing from a directory that may be more open than that of `from`.
        check(unsafe {
            SetKernelObjectSecurity(to.as_raw_handle(), DACL_SECURITY_INFORMATION, rights.as_ptr())
        })?;
    }
    Ok(())
}

/// Gives `to` the access list of `from`, and makes it read-only if that is.
pub fn copy_access(from: &File, status: &Status, to: &File, _archive: bool) -> io::Result<()> {
    let list = copy_rights(from, to);
    // Rust's permissions hold all of a file's attributes, such as "hidden" and "temporary".
    let mut permissions = to.metadata()?.permissions();
    permissions.set_readonly(status.metadata()?.permissions().readonly());
    to.set_permissions(permissions)?;
    list.map_err(|error| {
        io::Error::new(
            error.kind(),
            format!("the access list is left out, so only the owner has access: {error}"),
        )
    })
}

/// Alternate data streams are not copied.
pub fn copy_extended_attributes(_from: &File, _to: &File) -> io::Result<()> {
    Ok(())
}
