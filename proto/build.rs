//! Generates the message types. protox stands in for protoc, so that building needs no other tool.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=schema");
    let schemas = protox::compile(["link.proto", "control.proto", "trust.proto"], ["schema"])?;
    Ok(prost_build::Config::new().skip_debug([".aggd.Token"]).compile_fds(schemas)?)
}
