//! `figures`, and `--plot`.

use sumrate::{Axes, Figure, Look, OutputFile, Picture, RateTable, Regions, Rows, Run, Sweep, Swept, Value};

use super::Output;
use super::args::{FiguresArgs, LookArgs, PictureArgs};
use super::commands::Outcome;

pub fn figures(arguments: &FiguresArgs, run: &Run) -> Outcome {
    let (options, look) = (arguments.reading.options(run), look(&arguments.look)?);
    let names: Vec<_> = arguments.names.iter().filter_map(|name| name.to_str()).collect();
    let mut figures =
        if names.is_empty() && !arguments.names.is_empty() { Vec::new() } else { Figure::named(&names, &options)? };
    for path in arguments.names.iter().filter(|name| name.to_str().is_none()) {
        figures.push(Figure::open(path, &options)?);
    }
    let figures = figures.into_iter().map(|figure| figure.look(&look)).collect::<Result<Vec<_>, _>>()?;
    let mut output = Output::default();
    let list = |stem: std::path::PathBuf| output.results += &format!("{}.{{svg,png,pdf,tex,csv}}\n", stem.display());
    let ending = Figure::save_all(&figures, &arguments.out, list);
    output.failures.extend(ending.err().map(Into::into));
    Ok(output)
}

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

/// The picture of a `rates`, an `eval` or a `region`, if one was asked for. It is checked before any work is done.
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

    fn of(mut self, figure: impl FnOnce(Axes) -> sumrate::Result<Figure>) -> Outcome<Self> {
        if self.file.is_some() {
            self.figure = Some(figure(self.axes)?.look(&self.look)?);
        }
        Ok(self)
    }

    pub fn of_rates(self, sweep: &Sweep, rows: &Rows, is_map: bool) -> Outcome<Self> {
        self.of(
            |axes| if is_map { Figure::map_of_rates(sweep, rows, axes) } else { Figure::of_rates(sweep, rows, axes) },
        )
    }

    pub fn of_values(self, sweep: &Sweep, expressions: &[&str], is_map: bool) -> Outcome<Self> {
        let figure = if is_map { Figure::map_of_values } else { Figure::of_values };
        self.of(|axes| figure(sweep, expressions, axes))
    }

    pub fn of_regions(self, regions: &Swept<Regions>) -> Outcome<Self> {
        self.of(|axes| Figure::of_regions(regions, axes))
    }

    pub fn without_repeats(self, tables: &Swept<RateTable>) -> Self {
        Self { figure: self.figure.map(|figure| figure.without_repeats(tables)), ..self }
    }

    pub fn reusing_rates(self, tables: &Swept<RateTable>) -> Self {
        Self { figure: self.figure.map(|figure| figure.reusing_rates(tables)), ..self }
    }

    pub fn reusing_values(self, values: &Swept<Vec<Value>>) -> Self {
        Self { figure: self.figure.map(|figure| figure.reusing_values(values)), ..self }
    }

    /// Writes a picture of complete results. One that cannot be drawn is a mistake in the command, while a file that
    /// cannot be written leaves the results to print.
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
