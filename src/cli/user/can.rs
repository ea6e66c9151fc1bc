use anyhow::{Context, Result, bail};

use crate::{
    cli::say,
    model::text::fold,
    service::{Caller, Iam},
};

#[derive(clap::Args)]
pub struct Arguments {
    name: String,
    /// Such as iam:users:updateUser
    action: String,
    /// Suppose a token for this project, not for the account
    #[arg(long, value_name = "NAME")]
    project: Option<String>,
    /// Suppose that the user has just given a second factor
    #[arg(long)]
    mfa: bool,
}

pub async fn run(iam: &Iam, operator: &Caller, Arguments { name, action, project, mfa }: Arguments) -> Result<()> {
    let user = iam.user_named(operator, &name).await?;
    let projects = iam.projects(operator).await?;
    let find = |name: String| {
        let found = projects.iter().find(|project| project.name.key() == fold(&name));
        found.map(|project| project.id).with_context(|| format!("there is no project {name}"))
    };
    let assessment = iam.assess(operator, user.id, project.map(find).transpose()?, mfa).await?;
    let explanation = assessment.explain(&action)?;

    say(format!("{}: {}", explanation.result(), explanation.summary()))?;
    for evidence in &explanation.evidence {
        let (role, clause) = (&evidence.role.display_name, evidence.clause);
        say(format!("\n{role}, statement {}: {}", clause.number, clause.sentence()))?;
        evidence.grants().try_for_each(|grant| {
            say(format!("  Granted to the group {} on {}.", grant.grantee_name, grant.place()))
        })?;
        say(format!("  {}", evidence.part_in_words()))?;
    }
    explanation.notes().iter().try_for_each(|note| say(format!("\n{note}")))?;
    match explanation.reason.allows() {
        Some(true) => Ok(()),
        Some(false) => bail!("{} may not", user.name),
        None => bail!("cannot tell whether {} may", user.name),
    }
}
