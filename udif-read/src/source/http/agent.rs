//! How to connect: certificates, proxies and timeouts.

use std::sync::Arc;
use std::time::Duration;

use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

const TIMEOUT: Duration = Duration::from_secs(30);

pub(super) fn agent(is_secure: bool) -> Agent {
    // The system's authorities include a company's own. A bare container has none.
    let system: Vec<_> = rustls_native_certs::load_native_certs().certs;
    let roots = match system.is_empty() {
        true => RootCerts::WebPki,
        false => system.iter().map(|der| Certificate::from_der(der).to_owned()).into(),
    };
    // The provider that rustls prefers takes minutes to build, and more tools to cross-compile.
    #[allow(deprecated)]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    Agent::config_builder()
        .tls_config(
            TlsConfig::builder()
                .root_certs(roots)
                .unversioned_rustls_crypto_provider(provider)
                .build(),
        )
        .proxy(proxy(is_secure))
        .https_only(is_secure)
        .http_status_as_error(false)
        .user_agent(concat!("udif/", env!("CARGO_PKG_VERSION")))
        .max_idle_connections_per_host(rayon::current_num_threads())
        .timeout_connect(Some(TIMEOUT))
        .timeout_per_read(Some(TIMEOUT))
        .timeout_per_write(Some(TIMEOUT))
        .build()
        .new_agent()
}

/// The proxy that curl would take. ureq's own choice pays no heed to the URL's scheme.
fn proxy(is_secure: bool) -> Option<Proxy> {
    let variable = |name: &str| {
        [name.into(), name.to_uppercase()]
            .iter()
            .find_map(|name| std::env::var(name).ok().filter(|v| !v.is_empty()))
    };
    let address = variable(if is_secure { "https_proxy" } else { "http_proxy" })
        .or_else(|| variable("all_proxy"))?;
    let parsed = Proxy::new(&address).ok()?;
    let mut builder = Proxy::builder(parsed.protocol()).host(parsed.host()).port(parsed.port());
    builder = parsed.username().into_iter().fold(builder, |builder, name| builder.username(name));
    builder = parsed.password().into_iter().fold(builder, |builder, word| builder.password(word));
    let exceptions = variable("no_proxy").unwrap_or_default();
    let exceptions = exceptions
        .split(',')
        .map(|host| host.trim().trim_start_matches('.'))
        .filter(|host| !host.is_empty());
    exceptions
        .fold(builder, |builder, host| builder.no_proxy(host).no_proxy(&format!(".{host}")))
        .build()
        .ok()
}
