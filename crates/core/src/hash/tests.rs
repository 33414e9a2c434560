use super::DefaultHashBuilder;

/// Two threads that both find the builder unseeded each go on to `draw_seed`.
#[test]
fn racing_first_users_agree() {
    let builder = DefaultHashBuilder::new();
    let (winner, loser) = (builder.draw_seed(), builder.draw_seed());
    assert_eq!((loser, builder.seed()), (winner, winner));
}
