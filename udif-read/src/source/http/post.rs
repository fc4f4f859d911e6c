//! Small exchanges with a service, such as one for time stamps.

use udif_core::{Context, Result};

use super::client::Client;
use super::url::without_secrets;
use crate::options::OpenOptions;

impl OpenOptions {
    /// A function that posts a request to `url` and gives the reply, with the proxies and retries
    /// that a download has. For udif's other crates alone.
    #[doc(hidden)]
    pub fn poster(
        &self,
        url: &str,
        content_type: &'static str,
    ) -> Result<impl Fn(&[u8]) -> Result<Vec<u8>> + Send + Sync + use<>> {
        let client = Client::new(url, &self.monitor).in_file(without_secrets(url))?;
        Ok(move |body: &[u8]| {
            client.retry(|| client.post(content_type, body)).in_file(&client.name)
        })
    }
}
