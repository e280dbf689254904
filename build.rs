//! Lets the extension find a Faiss that is a shared library, as a GPU build is.

fn main() {
    println!("cargo::rerun-if-env-changed=FAISS_DIR");
    if let Ok(faiss) = std::env::var("FAISS_DIR") {
        // The old kind of path also serves the libraries that Faiss itself loads.
        println!("cargo::rustc-link-arg=-Wl,--disable-new-dtags,-rpath,{faiss}/lib");
    }
}
