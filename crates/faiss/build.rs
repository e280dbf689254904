//! Links the Faiss that `scripts/build-faiss.sh` made, and compiles our additions to its C API.

use std::env;
use std::path::{Path, PathBuf};

const ADDITIONS: [&str; 2] = ["src/calls.cpp", "src/memory_io.cpp"];

fn main() {
    println!("cargo::rustc-check-cfg=cfg(own_blas)");
    let this_crate = PathBuf::from(env::var("CARGO_MANIFEST_DIR").unwrap());
    let faiss = folder("FAISS_DIR", this_crate.join("../../.build/faiss"));
    assert!(faiss.join("lib/libfaiss_c.a").exists(), "no Faiss in {}: run `make setup` first", faiss.display());
    compile_additions(&faiss);

    println!("cargo::rustc-link-search=native={}", faiss.join("lib").display());
    println!("cargo::rustc-link-lib=static:-bundle=faiss_c");
    if faiss.join("lib/libfaiss.so").exists() {
        link_gpu_faiss();
    } else {
        link_cpu_faiss();
    }
    println!("cargo::rustc-link-lib=stdc++");
    println!("cargo::rustc-link-lib=gomp");
}

/// The folder that the environment variable names, or else `default`.
fn folder(variable: &str, default: impl Into<PathBuf>) -> PathBuf {
    println!("cargo::rerun-if-env-changed={variable}");
    env::var_os(variable).map_or_else(|| default.into(), PathBuf::from)
}

fn compile_additions(faiss: &Path) {
    for file in ADDITIONS {
        println!("cargo::rerun-if-changed={file}");
    }
    let flags_of_faiss = std::fs::read_to_string(faiss.join("cxxflags")).unwrap_or_default();
    cc::Build::new()
        .cpp(true)
        .std("c++17")
        .files(ADDITIONS)
        .flag("-isystem")
        .flag(faiss.join("include"))
        .flags(flags_of_faiss.split_whitespace())
        .compile("koios_faiss_additions");
}

/// A GPU build of Faiss is a shared library that brings its own BLAS and OpenMP.
fn link_gpu_faiss() {
    println!("cargo::rustc-link-lib=faiss");
    println!("cargo::rustc-link-lib=cudart");
}

/// The serial OpenBLAS is linked in: the system's default one starts threads as it loads, and they
/// would take the backend's signals.
fn link_cpu_faiss() {
    let arch = env::var("CARGO_CFG_TARGET_ARCH").unwrap();
    let blas = folder("OPENBLAS_DIR", format!("/usr/lib/{arch}-linux-gnu/openblas-serial"));
    println!("cargo::rustc-cfg=own_blas");
    println!("cargo::rustc-link-search=native={}", blas.display());
    println!("cargo::rustc-link-lib=static:-bundle=faiss");
    println!("cargo::rustc-link-lib=static:-bundle=openblas");
    println!("cargo::rustc-link-lib=dylib:+verbatim=libgfortran.so.5");
}
