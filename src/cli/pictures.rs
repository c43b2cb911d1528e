//! The command `figures`, and the option `--plot`. `no_pictures.rs` takes this file's place in a build that cannot draw.

use sumrate::{Axes, Codes, Figure, Look, OutputFile, Picture, RateTable, Regions, Rows, Run, Sweep, Swept, Value};

use super::Output;
use super::args::{FiguresArgs, LookArgs, PictureArgs};
use super::commands::{Outcome, Plot};

/// Draws and saves figures, and lists the files that were written.
pub fn figures(arguments: &FiguresArgs, run: &Run) -> Outcome {
    let (options, look) = (arguments.reading.options(run), look(&arguments.look)?);
    let names: Vec<_> = arguments.names.iter().filter_map(|name| name.to_str()).collect();
    // `Figure::named` takes an empty list for all built-in figures. A word that is not UTF-8 can only be a path.
    let has_only_paths = names.is_empty() && !arguments.names.is_empty();
    let mut figures = if has_only_paths { Vec::new() } else { Figure::named(&names, &options)? };
    for path in arguments.names.iter().filter(|name| name.to_str().is_none()) {
        figures.push(Figure::open(path, &options)?);
    }
    let figures = figures.into_iter().map(|figure| figure.look(&look)).collect::<Result<Vec<_>, _>>()?;
    let mut output = Output::default();
    let list = |stem: std::path::PathBuf| output.results += &format!("{}.{{svg,png,pdf,tex,csv}}\n", stem.display());
    let outcome = Figure::save_all(&figures, &arguments.out, list);
    output.failures.extend(outcome.err().map(Into::into));
    Ok(output)
}

/// The look of a picture, with each option that is given applied to it.
fn look(arguments: &LookArgs) -> Outcome<Look> {
    type Setter = fn(Look, &str) -> sumrate::Result<Look>;
    let settings: [(_, Setter); 6] = [
        (&arguments.size, Look::size),
        (&arguments.font_size, Look::font_size),
        (&arguments.x_limits, Look::x_limits),
        (&arguments.y_limits, Look::y_limits),
        (&arguments.legend, Look::legend),
        (&arguments.title, |look, title| Ok(look.title(title))),
    ];
    let mut look = Look::default();
    for (text, set) in settings {
        if let Some(text) = text {
            look = set(look, text)?;
        }
    }
    Ok(look)
}

/// The picture that `--plot` asks for. Without that option, its methods do nothing.
///
/// It is set up before the results are computed, so that a mistake in its options costs no work.
pub struct Drawing {
    file: Option<OutputFile>,
    axes: Axes,
    look: Look,
    figure: Option<Figure>,
}

impl Drawing {
    pub fn new(picture: &PictureArgs) -> Outcome<Self> {
        let mut axes = Axes::default();
        (axes.log_x, axes.log_y) = (picture.log_x, picture.log_y);
        let file = picture.plot.as_ref().map(Picture::file).transpose()?;
        Ok(Self { file, axes, look: look(&picture.look)?, figure: None })
    }

    /// Sets the figure to draw.
    fn of(mut self, figure: impl FnOnce(Axes) -> sumrate::Result<Figure>) -> Outcome<Self> {
        if self.file.is_some() {
            self.figure = Some(figure(self.axes)?.look(&self.look)?);
        }
        Ok(self)
    }

    pub fn of_rates(self, sweep: &Sweep, rows: &Rows, plot: Plot) -> Outcome<Self> {
        self.of(|axes| match plot {
            Plot::Curves => Figure::of_rates(sweep, rows, axes),
            Plot::Map => Figure::map_of_rates(sweep, rows, axes),
        })
    }

    pub fn of_values(self, sweep: &Sweep, expressions: &[&str], plot: Plot) -> Outcome<Self> {
        self.of(|axes| match plot {
            Plot::Curves => Figure::of_values(sweep, expressions, axes),
            Plot::Map => Figure::map_of_values(sweep, expressions, axes),
        })
    }

    pub fn of_regions(self, regions: &Swept<Regions>) -> Outcome<Self> {
        self.of(|axes| Figure::of_regions(regions, axes))
    }

    pub fn of_codes(self, codes: &Codes) -> Outcome<Self> {
        self.of(|axes| Figure::of_codes(codes, axes))
    }

    /// Leaves out the curves that coincide with another at every point.
    pub fn without_repeats(self, tables: &Swept<RateTable>) -> Self {
        Self { figure: self.figure.map(|figure| figure.without_repeats(tables)), ..self }
    }

    /// Lets the figure take the results that were computed for the table.
    pub fn reusing_rates(self, tables: &Swept<RateTable>) -> Self {
        Self { figure: self.figure.map(|figure| figure.reusing_rates(tables)), ..self }
    }

    pub fn reusing_values(self, values: &Swept<Vec<Value>>) -> Self {
        Self { figure: self.figure.map(|figure| figure.reusing_values(values)), ..self }
    }

    /// Draws and saves the picture, unless some results are missing, and adds a notice of that to the output.
    ///
    /// A picture that cannot be drawn as asked fails the whole command. After any other failure, such as a file that
    /// cannot be written, the results are still printed.
    pub fn add_to(self, mut output: Output) -> Outcome {
        let Some((file, figure)) = self.file.zip(self.figure) else { return Ok(output) };
        if !output.failures.is_empty() {
            output.notices.push(format!("{} was not written, as some results are missing", file.path().display()));
            return Ok(output);
        }
        let picture = match figure.draw() {
            Err(error) if error.kind() == sumrate::ErrorKind::Input => return Err(error.into()),
            picture => picture,
        };
        match picture.and_then(|picture| picture.save(&file)) {
            Ok(()) => output.notices.push(format!("wrote {}", file.path().display())),
            Err(error) => output.failures.push(error.into()),
        }
        Ok(output)
    }
}
