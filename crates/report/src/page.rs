//! The page around the plots.

use std::io::{self, Write};

use crate::Figure;

/// A part of the page, usually one analysis.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Section {
    /// The heading.
    pub title: String,
    /// Why the results are missing or incomplete.
    pub failure: Option<String>,
    /// What to know before trusting them.
    pub warnings: Vec<String>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    /// Named values.
    pub facts: Vec<(String, String)>,
    /// The plots.
    pub figures: Vec<Figure>,
}

impl Section {
    /// An empty section.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }
}

/// A whole report.
#[derive(Debug, Clone)]
pub struct Page {
    title: String,
    sections: Vec<Section>,
}

impl Page {
    /// A page of these sections.
    pub fn new(title: impl Into<String>, sections: Vec<Section>) -> Self {
        Self { title: title.into(), sections }
    }

    /// Writes the page, with the plotting script inside it.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        Self::write_opening(out)?;
        self.write_rest(out)
    }

    /// Writes what every page starts with. That is most of its bytes, and can be written before any result is known.
    pub fn write_opening(out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "{}{}",
            include_str!("head.html"),
            include_str!(concat!(env!("OUT_DIR"), "/plotly.html"))
        )
    }

    /// Writes what follows the opening.
    pub fn write_rest(&self, out: &mut dyn Write) -> io::Result<()> {
        let title = escaped(&self.title);
        writeln!(out, "<title>{title}</title></head>\n<body><h1>{title}</h1>")?;
        for section in &self.sections {
            write_section(section, out)?;
        }
        writeln!(out, "<script>{}</script></body></html>", include_str!("draw.js"))
    }
}

fn write_section(section: &Section, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<section><h2>{}</h2>", escaped(&section.title))?;
    if let Some(failure) = &section.failure {
        writeln!(out, "<p class=\"failure\">{}</p>", escaped(failure))?;
    }
    for warning in &section.warnings {
        writeln!(out, "<p class=\"warning\">{}</p>", escaped(warning))?;
    }
    for note in &section.notes {
        writeln!(out, "<p class=\"note\">Note: {}</p>", escaped(note))?;
    }
    writeln!(out, "<div class=\"figures\">")?;
    for figure in &section.figures {
        let (title, data) = (escaped(figure.title()), figure.to_json().to_string().replace('<', "\\u003c"));
        write!(out, "<figure><figcaption>{title}</figcaption><div class=\"plot\"></div>")?;
        writeln!(out, "<script type=\"application/json\">{data}</script></figure>")?;
    }
    writeln!(out, "</div><dl>")?;
    for (name, value) in &section.facts {
        writeln!(out, "<div><dt>{}</dt><dd>{}</dd></div>", escaped(name), escaped(value))?;
    }
    writeln!(out, "</dl></section>")
}

/// Text that neither a browser nor Plotly, which knows some tags, takes for markup.
pub(crate) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
