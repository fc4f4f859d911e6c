//! How to connect: certificates, proxies and timeouts.

use std::sync::Arc;
use std::time::Duration;

use udif_core::{Error, Result};
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Proxy, ProxyProtocol};

const TIMEOUT: Duration = Duration::from_secs(30);

/// An agent for addresses of the same scheme as `uri`.
pub(super) fn agent(uri: &Uri) -> Result<Agent> {
    // The system's authorities include a company's own. A bare container has none.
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
        .proxy(proxy(uri)?)
        .https_only(is_secure(uri))
        .http_status_as_error(false)
        .user_agent(concat!("udif/", env!("CARGO_PKG_VERSION")))
        .max_idle_connections_per_host(rayon::current_num_threads())
        .timeout_connect(Some(TIMEOUT))
        .timeout_per_read(Some(TIMEOUT))
        .timeout_per_write(Some(TIMEOUT))
        .build();
    Ok(config.new_agent())
}

pub(super) fn is_secure(uri: &Uri) -> bool {
    uri.scheme_str() == Some("https")
}

/// The proxy that curl would take. ureq's own choice pays no heed to the URL's scheme.
fn proxy(uri: &Uri) -> Result<Option<Proxy>> {
    let for_scheme = if is_secure(uri) { "https_proxy" } else { "http_proxy" };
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
        _ if proxy.is_no_proxy(uri) => Ok(None),
        _ => Err(Error::unsupported(format!("{name} names a SOCKS proxy")).with_hint(advice)),
    }
}

fn with_exceptions(address: &str) -> Result<Proxy, ureq::Error> {
    let parsed = Proxy::new(address)?;
    let mut builder = Proxy::builder(parsed.protocol()).host(parsed.host()).port(parsed.port());
    builder = parsed.username().into_iter().fold(builder, |builder, name| builder.username(name));
    builder = parsed.password().into_iter().fold(builder, |builder, word| builder.password(word));
    let (_, exceptions) = variable("no_proxy").unwrap_or_default();
    exceptions
        .split(',')
        .map(|host| host.trim().trim_start_matches('.'))
        .filter(|host| !host.is_empty())
        .fold(builder, |builder, host| builder.no_proxy(host).no_proxy(&format!(".{host}")))
        .build()
}

/// The name, in whichever case it is set, and the value.
fn variable(name: &str) -> Option<(String, String)> {
    [name.into(), name.to_uppercase()].into_iter().find_map(|name| {
        let value = std::env::var(&name).ok().filter(|value| !value.is_empty())?;
        Some((name, value))
    })
}
