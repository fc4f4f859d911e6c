//! How to connect: certificates, proxies and timeouts.

use std::sync::Arc;
use std::time::Duration;

use udif_core::{Error, Result};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Proxy, ProxyProtocol};

use super::url::Url;

const TIMEOUT: Duration = Duration::from_secs(30);

/// An agent for URLs of the same scheme as `url`. It leaves redirects to the caller.
pub(super) fn agent(url: &Url) -> Result<Agent> {
    // The system's certificates include a company's own. A bare container has none, so the
    // bundled ones serve there.
    let system: Vec<_> = rustls_native_certs::load_native_certs().certs;
    let roots = match system.is_empty() {
        true => RootCerts::WebPki,
        false => system.iter().map(|der| Certificate::from_der(der).to_owned()).into(),
    };
    // The provider that rustls prefers takes minutes to build, and more tools to cross-compile.
    #[allow(deprecated)]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = Agent::config_builder()
        .tls_config(
            TlsConfig::builder()
                .root_certs(roots)
                .unversioned_rustls_crypto_provider(provider)
                .build(),
        )
        .proxy(proxy(url)?)
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("udif/", env!("CARGO_PKG_VERSION")))
        .max_idle_connections_per_host(rayon::current_num_threads())
        .timeout_connect(Some(TIMEOUT))
        .timeout_per_read(Some(TIMEOUT))
        .timeout_per_write(Some(TIMEOUT))
        .build();
    Ok(config.new_agent())
}

/// The proxy that curl would take. ureq's own choice pays no heed to the URL's scheme.
fn proxy(url: &Url) -> Result<Option<Proxy>> {
    let for_scheme = if url.is_secure() { "https_proxy" } else { "http_proxy" };
    let Some((name, address)) = variable(for_scheme).or_else(|| variable("all_proxy")) else {
        return Ok(None);
    };
    // The address is not shown, as it may hold a password.
    let advice = "set it to http://HOST:PORT, or download the file first";
    let proxy = with_exceptions(&address)
        .map_err(|_| Error::invalid_input(format!("{name} is not an address")).with_hint(advice))?;
    match proxy.protocol() {
        ProxyProtocol::Http | ProxyProtocol::Https => Ok(Some(proxy)),
        // ureq panics if it is given another kind, even for a host that is excepted.
        _ if proxy.is_no_proxy(&url.uri) => Ok(None),
        _ => Err(Error::unsupported(format!("{name} names a SOCKS proxy")).with_hint(advice)),
    }
}

fn with_exceptions(address: &str) -> Result<Proxy, ureq::Error> {
    let parsed = Proxy::new(address)?;
    let mut builder = Proxy::builder(parsed.protocol()).host(parsed.host()).port(parsed.port());
    if let Some(name) = parsed.username() {
        builder = builder.username(name);
    }
    if let Some(password) = parsed.password() {
        builder = builder.password(password);
    }
    let (_, exceptions) = variable("no_proxy").unwrap_or_default();
    exceptions
        .split(',')
        .map(|host| host.trim().trim_start_matches('.'))
        .filter(|host| !host.is_empty())
        .fold(builder, |builder, host| builder.no_proxy(host).no_proxy(&format!(".{host}")))
        .build()
}

/// An environment variable's name, in whichever letter case it is set, and its value.
fn variable(name: &str) -> Option<(String, String)> {
    [name.into(), name.to_uppercase()].into_iter().find_map(|name| {
        let value = std::env::var(&name).ok().filter(|value| !value.is_empty())?;
        Some((name, value))
    })
}
