//! Links the Faiss that `scripts/build-faiss.sh` made, and compiles our additions to its C API.

use std::env;
use std::path::PathBuf;

fn folder(variable: &str, default: impl Into<PathBuf>) -> PathBuf {
    println!("cargo::rerun-if-env-changed={variable}");
    env::var_os(variable).map_or_else(|| default.into(), PathBuf::from)
}

fn main() {
    println!("cargo::rerun-if-changed=src/memory_io.cpp");
    println!("cargo::rerun-if-changed=src/calls.cpp");
    println!("cargo::rustc-check-cfg=cfg(own_blas)");
    let faiss = folder("FAISS_DIR", PathBuf::from(env::var("CARGO_MANIFEST_DIR").unwrap()).join("../../.build/faiss"));
    assert!(faiss.join("lib/libfaiss_c.a").exists(), "no Faiss in {}: run `make setup` first", faiss.display());
    // A GPU build of Faiss is a shared library that brings its own BLAS and OpenMP.
    let is_shared = faiss.join("lib/libfaiss.so").exists();

    let mut additions = cc::Build::new();
    additions
        .cpp(true)
        .std("c++17")
        .files(["src/calls.cpp", "src/memory_io.cpp"])
        .flag("-isystem")
        .flag(faiss.join("include"));
    additions.flags(std::fs::read_to_string(faiss.join("cxxflags")).unwrap_or_default().split_whitespace());
    additions.compile("koios_faiss_additions");

    println!("cargo::rustc-link-search=native={}", faiss.join("lib").display());
    println!("cargo::rustc-link-lib=static:-bundle=faiss_c");
    if is_shared {
        println!("cargo::rustc-link-lib=faiss");
        println!("cargo::rustc-link-lib=cudart");
    } else {
        // The serial OpenBLAS, linked in: the system's default one starts threads as it loads, and
        // they would take the backend's signals.
        let arch = env::var("CARGO_CFG_TARGET_ARCH").unwrap();
        let blas = folder("OPENBLAS_DIR", format!("/usr/lib/{arch}-linux-gnu/openblas-serial"));
        println!("cargo::rustc-link-search=native={}", blas.display());
        println!("cargo::rustc-cfg=own_blas");
        println!("cargo::rustc-link-lib=static:-bundle=faiss");
        println!("cargo::rustc-link-lib=static:-bundle=openblas");
        println!("cargo::rustc-link-lib=dylib:+verbatim=libgfortran.so.5");
    }
    println!("cargo::rustc-link-lib=stdc++");
    println!("cargo::rustc-link-lib=gomp");
}
