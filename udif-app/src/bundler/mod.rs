//! Making an app out of a compiler's output.
//!
//! A [`Bundler`] does the work of `lipo` and `install_name_tool`, and writes `Info.plist`. The
//! tree that it gives holds only headers, and reads the rest from the [`Part`]s. It is still to be
//! signed; [`udif-write`](https://docs.rs/udif-write) has a job that also does that.
//!
//! ```
//! use udif_app::bundler::{Bundled, Bundler, Part};
//!
//! fn make_app(build: &dyn udif_app::Tree) -> udif_app::Result<Bundled> {
//!     Bundler::new("My.app")
//!         .identifier("org.example.my")
//!         .program(Part::new(build, "x86_64/my"))
//!         .program(Part::new(build, "aarch64/my"))
//!         .resource(Part::new(build, "assets"))
//!         .build()
//! }
//! ```

mod assemble;
mod code;
mod copy;
mod info;
mod mend;
mod part;

pub use assemble::{Bundled, Bundler};
pub use part::Part;
